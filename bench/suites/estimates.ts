/**
 * Checks a model's estimates against the truth: calibrates a directory, then has fio read another file there under
 * `iofs run`, cold and warm, at random and in order.
 */
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes, formatRange } from '@iofs-ts/analysis/format/units';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import type { Summary } from '@iofs-ts/analysis/summary';
import type { Options } from '../options.ts';
import type { Section, Target } from '../results.ts';
import { temporaryDirectory } from '../stage.ts';
import { execute, IOFS } from '../system.ts';
import { atLeast, atMost } from '../targets.ts';

const FILE_BYTES = 2 ** 30;
/** Each is about an eighth of the file or less, so that readahead seldom fetches a block that a later call wants. */
const LOADS = [
  { bytes: 4096, calls: 8000 },
  { bytes: 65536, calls: 2000 },
  { bytes: 1048576, calls: 128 },
];
const MIN_RIGHT_PERCENT = 90;
const WATCH = { patienceMs: 600_000 };

type Load = (typeof LOADS)[number];

async function read(data: string, order: string, load: Load, state: 'cold' | 'warm', seed: number): Promise<Summary> {
  if (state === 'cold') await execute(['dd', 'if=file', 'iflag=nocache', 'count=0'], data);
  const profile = join(data, '../run.iofs');
  const job = [`--rw=${order}`, `--bs=${load.bytes}`, `--io_size=${load.bytes * load.calls}`, `--randseed=${seed}`];
  const fio = ['fio', '--name=load', '--filename=file', '--ioengine=psync', '--invalidate=0', ...job];
  // A machine that reclaims idle pages may have dropped some since the cold run.
  if (state === 'warm') await execute(fio, data, WATCH);
  await execute([IOFS, 'run', '--watch', data, '--mode=exact', '-o', profile, '--', ...fio], data, WATCH);
  const summary = summarizeProfiles([profile]);
  rmSync(profile);
  return summary;
}

function percent({ estimates }: Summary, source: 'cache' | 'storage'): number {
  const sources = estimates?.readSources;
  return sources ? (100 * sources[source]) / (sources.cache + sources.storage) : 0;
}

async function check(data: string, load: Load, rounds: number): Promise<{ line: string; targets: Target[] }> {
  const mean = { cold: 0, warm: 0, low: 0, high: 0, measured: 0 };
  for (let seed = 1; seed <= rounds; seed++) {
    const cold = await read(data, 'randread', load, 'cold', seed);
    const warm = await read(data, 'randread', load, 'warm', seed);
    const ordered = await read(data, 'read', load, 'cold', seed);
    mean.cold += percent(cold, 'storage') / rounds;
    mean.warm += percent(warm, 'cache') / rounds;
    mean.low += (cold.estimates?.sequentialSavingRange.low ?? 0) / rounds;
    mean.high += (cold.estimates?.sequentialSavingRange.high ?? 0) / rounds;
    mean.measured += (cold.operations.read!.seconds - ordered.operations.read!.seconds) / rounds;
  }
  const [size, savedMs] = [formatBytes(load.bytes), Math.max(0, mean.measured) * 1000];
  const targets = [
    ...atLeast(`${size}: cold reads put down to storage`, mean.cold, MIN_RIGHT_PERCENT, '%'),
    ...atLeast(`${size}: warm reads put down to the cache`, mean.warm, MIN_RIGHT_PERCENT, '%'),
    ...atLeast(`${size}: measured saving, against the estimate`, savedMs, mean.low * 1000, 'ms'),
    ...atMost(`${size}: measured saving, against the estimate`, savedMs, mean.high * 1000, 'ms'),
  ];
  return { line: `${size}: estimated ${formatRange(mean)}, measured ${mean.measured.toFixed(3)} s`, targets };
}

export async function* estimates({ storage, rounds }: Options): AsyncGenerator<Section> {
  const top = temporaryDirectory(storage?.[0] ?? 'ext4');
  const data = join(top.path, 'data');
  mkdirSync(data);
  await execute([IOFS, 'calibrate', data, '-o', 'model.csv'], top.path, WATCH);
  const fill = ['fio', '--name=fill', '--filename=file', '--rw=write', '--bs=1M', `--size=${FILE_BYTES}`];
  await execute([...fill, '--end_fsync=1'], data, WATCH);
  const checks = [];
  for (const load of LOADS) checks.push(await check(data, load, rounds));
  top.remove();
  const [text, targets] = [checks.map(({ line }) => line).join('\n'), checks.flatMap((one) => one.targets)];
  yield { suite: 'estimates', title: 'the time that reading in order would save', text, targets };
}
