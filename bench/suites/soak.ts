/** Weeks of a standing preload agent in minutes: ever new processes, names, programs and jobs, and 20 batches a second. */
import { spawn } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { residentBytes, segmentsOf } from '../../test/support/segments.ts';
import { processCpuSeconds, statusNumber } from '../daemon.ts';
import { buildLoops, type Loop } from '../launches.ts';
import { type Options, scaled } from '../options.ts';
import type { Section } from '../results.ts';
import { temporaryDirectory } from '../stage.ts';
import { atLatestOnExit, execute, failure, IOFS, kill, quote, until } from '../system.ts';
import { atMost } from '../targets.ts';

const ROUNDS = 10;
/** For each round, by the kinds of load/calls.c. A `process` makes ten files. */
const ROUND = { process: 15_000, exec: 5000, file: 100_000 };
/** So many run at once while the agent is stopped, which fills their rings and the spare blocks. */
const BURST = { processes: 200, calls: 4000 };
/** Each is a copy of the load under a new name, which the agent must find source lines for. */
const NEW_PROGRAMS = 60;
const DISK_BUDGET_MIB = 16;
/** The agent gives back shared memory within twice its ten seconds. */
const REST_MS = 25_000;
const IDLE_MS = 60_000;
const PATIENCE_MS = 600_000;

interface Service {
  pid: number;
  /** Runs a line in a shell that has run `iofs env`. */
  shell: (line: string, directory: string) => Promise<unknown>;
  profiles: string;
  stop: () => void;
}

async function startService(home: string, flags: string[]): Promise<Service> {
  const variables = ['env', `XDG_STATE_HOME=${home}`, `XDG_RUNTIME_DIR=${home}`];
  const child = spawn('env', [...variables, IOFS, 'service', 'run', '-v0', ...flags], { stdio: 'inherit' });
  const stop = atLatestOnExit(() => kill(child.pid!));
  const hasLink = (): boolean => readdirSync(home, { recursive: true, encoding: 'utf8' }).includes('iofs/agent');
  await until('the agent', () => hasLink() || child.exitCode !== null);
  if (child.exitCode !== null) throw failure('the agent did not start');
  const login = `eval "$(${quote(IOFS)} env)"; set -e;`;
  const shell = (line: string, directory: string): Promise<unknown> =>
    execute([...variables, 'sh', '-c', login + line], directory, { patienceMs: PATIENCE_MS });
  return { pid: child.pid!, shell, profiles: join(home, 'iofs/service', hostname()), stop };
}

/** In MB, but for the descriptors. */
function footprint({ pid, profiles }: Service): Record<'own' | 'shared' | 'disk' | 'descriptors', number> {
  const sizeOf = (name: string): number => statSync(join(profiles, name), { throwIfNoEntry: false })?.size ?? 0;
  return {
    own: ((statusNumber(pid, 'RssAnon') + statusNumber(pid, 'RssFile')) * 1024) / 1e6,
    shared: residentBytes(segmentsOf(pid)) / 1e6,
    disk: readdirSync(profiles).reduce((sum, name) => sum + sizeOf(name), 0) / 1e6,
    descriptors: readdirSync(`/proc/${pid}/fd`).length,
  };
}

function describe(when: string, { own, shared, disk, descriptors }: ReturnType<typeof footprint>): string {
  return `${when}: ${own.toFixed(0)} MB own, ${shared.toFixed(1)} MB shared, ${disk.toFixed(1)} MB on disk, ${descriptors} descriptors`;
}

/** In percent of a core. */
async function idleShare(pid: number, ms: number): Promise<number> {
  const before = processCpuSeconds(pid);
  await sleep(ms);
  return ((processCpuSeconds(pid) - before) / (ms / 1000)) * 100;
}

/** Returns how many processes and files it made. */
async function round(
  service: Service,
  data: string,
  argvOf: (loop: Loop) => string[],
  options: Options,
): Promise<number[]> {
  const line = (loop: Loop): string => argvOf(loop).map(quote).join(' ');
  const counts = Object.fromEntries(Object.entries(ROUND).map(([kind, count]) => [kind, scaled(count, options)]));
  const [burst, programs] = [scaled(BURST.processes, options), scaled(NEW_PROGRAMS, options)];
  mkdirSync(data);
  process.kill(service.pid, 'SIGSTOP');
  await service.shell(line({ processes: burst, counts: { 'open-close': BURST.calls } }), data);
  process.kill(service.pid, 'SIGCONT');
  await service.shell(line({ counts }), data);
  const [program, ...words] = argvOf({ counts: { tick: 5 } });
  for (let copy = 0; copy < programs; copy++) copyFileSync(program!, join(data, `program-${copy}`));
  await service.shell(`for p in program-*; do SLURM_JOB_ID=$$\${p#*-} ./$p ${words.join(' ')}; done`, data);
  rmSync(data, { recursive: true });
  return [counts['process']! + counts['exec']! + burst + programs, 10 * counts['process']! + counts['file']!];
}

async function underLoad(top: string, options: Options): Promise<Section> {
  const argvOf = await buildLoops(top);
  const service = await startService(top, ['--interval=0.05', `--max-profile-size=${DISK_BUDGET_MIB}M`]);
  const [lines, samples] = [[describe('at the start', footprint(service))], [] as ReturnType<typeof footprint>[]];
  for (let number = 1, processes = 0, files = 0; number <= ROUNDS; number++) {
    const made = await round(service, join(top, `round-${number}`), argvOf, options);
    [processes, files] = [processes + made[0]!, files + made[1]!];
    samples.push(footprint(service));
    lines.push(describe(`${processes} processes, ${files} files`, samples.at(-1)!));
  }
  await sleep(scaled(REST_MS, options));
  const [rested, peak] = [footprint(service), (statusNumber(service.pid, 'VmHWM') * 1024) / 1e6];
  service.stop();
  const highest = (some: typeof samples, what: keyof typeof rested): number => Math.max(...some.map((s) => s[what]));
  const growth = highest(samples.slice(ROUNDS / 2), 'own') / highest(samples.slice(0, ROUNDS / 2), 'own');
  const targets = [
    ...atMost("the service's own memory, second half against first", growth, 1.1, '×'),
    ...atMost("the service's peak, with shared memory", peak, 300, 'MB'),
    ...atMost("the service's shared memory, at rest", rested.shared, 2, 'MB'),
    // Each of a profile's two parts ends after the batch that fills it.
    ...atMost("the service's profiles", highest(samples, 'disk'), DISK_BUDGET_MIB * 1.048576, 'MB'),
  ];
  return {
    suite: 'soak',
    title: 'the preload service',
    text: [...lines, describe('at rest', rested)].join('\n'),
    targets,
  };
}

async function whileIdle(top: string, options: Options): Promise<Section> {
  const service = await startService(top, []);
  await service.shell('ls -l', top);
  await sleep(scaled(REST_MS, options));
  const share = await idleShare(service.pid, scaled(IDLE_MS, options));
  const text = describe('idle', footprint(service));
  service.stop();
  const targets = atMost("the idle service's share of a core", share, 0.2, '%');
  return { suite: 'soak', title: 'the preload service, idle', text, targets };
}

export async function* soak(options: Options): AsyncGenerator<Section> {
  for (const measure of [underLoad, whileIdle]) {
    const { path, remove } = temporaryDirectory('tmpfs');
    yield await measure(path, options);
    remove();
  }
}
