/**
 * Checks a model's estimates against the truth: calibrates a directory, then has fio read another file there under
 * `iofs run`, cold and warm, at random and in order. Usage: scripts/run-ts scripts/estimates/main.ts [DIRECTORY [ROUNDS]]
 */
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { summarizeProfiles } from '@iofs-ts/analysis/summarize';
import type { Summary } from '@iofs-ts/analysis/summary';
import { formatBytes } from '@iofs-ts/analysis/units';

const IOFS = join(import.meta.dirname, '../../iofs');
const FILE_BYTES = 2 ** 30;
const ROUNDS = Number(process.argv[3] ?? 3);
/** Each is about an eighth of the file or less, so that readahead seldom fetches a block that a later call wants. */
const LOADS = [
  { bytes: 4096, calls: 8000 },
  { bytes: 65536, calls: 2000 },
  { bytes: 1048576, calls: 128 },
];
const MIN_RIGHT = 0.9;
const MAX_FACTOR = 2;

const top = mkdtempSync(join(resolve(process.argv[2] ?? '/var/tmp'), 'iofs-estimates-'));
const data = join(top, 'data');
const file = join(data, 'file');
// The model is remembered here, and the user's own stay as they are.
const env = { ...process.env, XDG_STATE_HOME: join(top, 'state'), IOFS_CONFIG_PATH: '/dev/null' };

function run(program: string, ...args: string[]): string {
  return execFileSync(program, args, { env, encoding: 'utf8', stdio: 'pipe', timeout: 600_000 });
}

function read(order: 'read' | 'randread', load: (typeof LOADS)[number], state: 'cold' | 'warm', seed: number): Summary {
  if (state === 'cold') run('dd', `if=${file}`, 'iflag=nocache', 'count=0');
  const profile = join(top, 'run.iofs');
  const job = [`--rw=${order}`, `--bs=${load.bytes}`, `--io_size=${load.bytes * load.calls}`, `--randseed=${seed}`];
  const fio = ['fio', '--name=load', `--filename=${file}`, '--ioengine=psync', '--invalidate=0', ...job];
  // A machine that reclaims idle pages may have dropped some since the cold run.
  if (state === 'warm') run('env', ...fio);
  run(IOFS, 'run', '--watch', data, '--mode=exact', '-o', profile, '--', ...fio);
  const summary = summarizeProfiles([profile]);
  rmSync(profile);
  return summary;
}

function share({ estimates }: Summary, source: 'cache' | 'storage'): number {
  const sources = estimates?.readSources;
  return sources ? sources[source] / (sources.cache + sources.storage) : 0;
}

/** Prints the means of the rounds, and returns whether they meet the targets. */
function check(load: (typeof LOADS)[number]): boolean {
  const mean = { cold: 0, warm: 0, estimated: 0, measured: 0 };
  for (let seed = 1; seed <= ROUNDS; seed++) {
    const cold = read('randread', load, 'cold', seed);
    const warm = read('randread', load, 'warm', seed);
    const ordered = read('read', load, 'cold', seed);
    mean.cold += share(cold, 'storage') / ROUNDS;
    mean.warm += share(warm, 'cache') / ROUNDS;
    mean.estimated += (cold.estimates?.sequentialSavingSeconds.read ?? 0) / ROUNDS;
    mean.measured += (cold.operations.read!.seconds - ordered.operations.read!.seconds) / ROUNDS;
  }
  const factor = mean.estimated / mean.measured;
  const shares = [mean.cold, mean.warm].map((right) => `${(right * 100).toFixed(1)}%`);
  const savings = [mean.estimated, mean.measured].map((seconds) => `${seconds.toFixed(3)} s`);
  console.log(`| ${[formatBytes(load.bytes), ...shares, ...savings, factor.toFixed(2)].join(' | ')} |`);
  return Math.min(mean.cold, mean.warm) >= MIN_RIGHT && factor >= 1 / MAX_FACTOR && factor <= MAX_FACTOR;
}

// Ctrl-C then ends only the program that is running, whose failure leads to the cleaning up.
process.on('SIGINT', () => {});
try {
  mkdirSync(data);
  execFileSync(IOFS, ['calibrate', data, '-o', join(top, 'model.csv')], { env, stdio: 'inherit' });
  run('fio', '--name=fill', `--filename=${file}`, '--rw=write', '--bs=1M', `--size=${FILE_BYTES}`, '--end_fsync=1');
  console.log('\n| read size | cold: from storage | warm: from cache | estimated saving | measured saving | ratio |');
  console.log('|---|---|---|---|---|---|');
  const met = LOADS.map(check).every(Boolean);
  console.log(`\n${met ? 'Met' : 'MISSED'}: ${MIN_RIGHT * 100}% right, and a ratio within a factor of ${MAX_FACTOR}.`);
  process.exitCode = met ? 0 : 1;
} finally {
  rmSync(top, { recursive: true, force: true });
}
