/** Runs one program after another: alone, under `iofs run`, or under Darshan. */
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Batch } from '@iofs-ts/core/batch';
import { statusNumber } from './daemon.ts';
import type { Options } from './options.ts';
import { countEvents, finishedProfile, makeHome, temporaryDirectory } from './stage.ts';
import { chosenLaunchers, DARSHAN, MODEL_FILE, PROFILE_FILE, runFlags, type Subject } from './subjects.ts';
import { execute, failure, type Finished, REPO } from './system.ts';

const SAMPLE_MS = 50;
/** Darshan records nothing below these. */
const DARSHAN_IGNORES = /^\/(dev|etc|usr|var|opt|boot|lib|s?bin)\//;
/** A program need not wait for the agent, so a loop does: its calls are to be timed with the agent at work. */
export const AGENT_START_MS = 700;

export interface Launched extends Finished {
  /** Empty, but for iofs. */
  batches: Batch[];
  events: number;
  lostEvents: number;
  agentCpuSeconds: number;
  agentPeakBytes: number;
  /** The agent's resident bytes over time. */
  agentBytes: number[];
}

/** What load/calls.c prints: the seconds of each kind of call, and `residentBytes`. */
export type Printed = Record<string, number>;

export interface Loop {
  pauseMs?: number;
  processes?: number;
  /** For each process, by the kinds of load/calls.c. */
  counts: Record<string, number>;
}

/** Returns the command line of a loop. */
export async function buildLoops(directory: string): Promise<(loop: Loop) => string[]> {
  const program = join(directory, 'calls');
  await execute(['cc', '-O2', '-Wall', '-Werror', '-o', program, join(REPO, 'bench/load/calls.c')], directory);
  return ({ pauseMs = 0, processes = 1, counts }) =>
    [program, pauseMs, processes, ...Object.entries(counts).flat()].map(String);
}

/** Of those that this process may use. The first one also serves most interrupts. */
function lastCore(): string {
  return /^Cpus_allowed_list:.*?(\d+)$/m.exec(readFileSync('/proc/self/status', 'latin1'))![1]!;
}

export class Launches {
  readonly players: { subject: Subject }[];
  /** Where the programs work. */
  readonly backing: string;
  /** For what is not part of the measurement. */
  readonly aside: string;
  /** Whether a program and its monitor run on the same single core. */
  pinned = false;
  readonly remove: () => void;
  readonly #home: string;
  readonly #darshan: string | undefined;
  #loops: ReturnType<typeof buildLoops> | undefined;

  constructor(options: Options, subjects = chosenLaunchers(options)) {
    const [data, aside] = [temporaryDirectory(options.storage?.[0] ?? tmpdir()), temporaryDirectory(tmpdir())];
    if (subjects.some(({ name }) => name === DARSHAN) && DARSHAN_IGNORES.test(data.path)) {
      throw failure(`Darshan would not watch ${data.path}: give --storage another directory`);
    }
    this.players = subjects.map((subject) => ({ subject }));
    [this.backing, this.aside] = [data.path, aside.path];
    this.remove = () => [data, aside].forEach(({ remove }) => remove());
    this.#home = makeHome(join(aside.path, 'home'));
    this.#darshan = options.darshan;
  }

  /** The players that are iofs. */
  get agents(): { subject: Subject }[] {
    return this.players.filter(({ subject }) => subject.settings);
  }

  async run(subject: Subject, argv: string[]): Promise<Launched> {
    const [profile, logs] = [join(this.#home, PROFILE_FILE), join(this.#home, 'darshan')];
    for (const left of [profile, logs]) rmSync(left, { force: true, recursive: true });
    mkdirSync(logs);
    const agentBytes: number[] = [];
    let agentPeakBytes = 0;
    let sampler: NodeJS.Timeout | undefined;
    const watch = (pid: number): void => {
      sampler = setInterval(() => {
        agentBytes.push(statusNumber(pid, 'VmRSS') * 1024);
        agentPeakBytes = Math.max(agentPeakBytes, statusNumber(pid, 'VmHWM') * 1024);
      }, SAMPLE_MS).unref();
    };
    const command = [
      ...(this.pinned ? ['taskset', '-c', lastCore()] : []),
      ...this.#prefix(subject, profile, logs),
      ...argv,
    ];
    const finished = await execute(command, this.backing, { started: subject.settings && watch });
    clearInterval(sampler);
    if (subject.name === DARSHAN && readdirSync(logs).length === 0) throw failure(`${this.#darshan} wrote no log`);
    const batches = subject.settings ? finishedProfile(profile, subject.name) : [];
    const health = batches.map((batch) => batch.health);
    return {
      ...finished,
      batches,
      ...countEvents(batches),
      agentCpuSeconds: health.reduce((sum, { cpuSeconds = 0 }) => sum + cpuSeconds, 0),
      agentPeakBytes: Math.max(agentPeakBytes, ...health.map(({ rssBytes = 0 }) => rssBytes)),
      agentBytes,
    };
  }

  async loop(subject: Subject, loop: Loop): Promise<Launched & { printed: Printed }> {
    const commandOf = await (this.#loops ??= buildLoops(this.aside));
    const launched = await this.run(subject, commandOf(loop));
    return { ...launched, printed: JSON.parse(launched.stdout) as Printed };
  }

  #prefix({ name, settings, iofs }: Subject, profile: string, logs: string): string[] {
    if (settings) return [iofs!, 'run', '-q', ...runFlags(settings, join(this.#home, MODEL_FILE), profile), '--'];
    if (name !== DARSHAN) return [];
    return ['env', 'DARSHAN_ENABLE_NONMPI=1', `DARSHAN_LOGPATH=${logs}`, `LD_PRELOAD=${this.#darshan}`];
  }
}
