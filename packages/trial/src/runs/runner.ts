/** Starts one run under the journal, times it, and sees to it that none of its processes is left. */
import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { preloadPaths } from '@iofs-ts/agent/engines/preload/libraries';
import { IofsError } from '@iofs-ts/core/errors';
import { type InheritedState, variableOf, withVariables } from '@iofs-ts/launch/process/inherited-state';
import { withoutProbe } from '@iofs-ts/launch/process/injection';
import { type ByteString, toBytes, toText } from '@iofs-ts/linux/calls';
import { type Child, type Ending, sendSignal, spawnProcess } from '@iofs-ts/linux/processes';
import { LIBRARIES } from '@iofs-ts/probe/libraries';
import { refuse } from '../files.ts';
import { WATCHED_PROGRAMS } from '../journal/gaps.ts';
import { createRunDirectory, type Journal, mergePlans, type Plan, readJournal } from '../journal/run-directory.ts';
import { RUN_VARIABLE } from '../journal/run-directory.ts';
import { saveState, type TrialState } from '../keep/state.ts';
import { endProcesses, haveEnded } from '../processes.ts';
import { type OpenInput, repeatableInput } from './input.ts';
import { makeTemporary, temporaryPlaces } from './places.ts';

const INTERRUPTIONS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
/** Enough for the `gzip` of `app > >(gzip >out)` to end. */
const BACKGROUND_MS = 1000;
const ENDING_MS = 5000;

export interface RunRequest {
  argv: ByteString[];
  plan?: Plan;
  /** An empty value unsets the variable. */
  variables?: Record<string, ByteString>;
  /** What starts it, outside the journal. */
  launcher?: ByteString[];
  /** Only a rerun has one. Its output is not to stay, so it may be killed, and is if `iofs try` is. */
  limitSeconds?: number;
  takesInput?: boolean;
}

export interface RunResult {
  ending: Ending;
  startedMs: number;
  seconds: number;
  /** Why it was killed. */
  stopped?: 'time-limit' | 'background';
  journal: Journal;
}

/** No setting of iofs's reaches a run, so neither do its numbers reach a collector, even from an iofs inside it. */
function environmentOf(inherited: InheritedState, scratch: ByteString): ByteString[] {
  const env = withoutProbe(inherited).env.filter((entry) => !/^IOFS_(?!NODE=|TASK=)/.test(entry));
  const extended = (name: string, more: ByteString): ByteString =>
    [variableOf(env, name), more].filter(Boolean).join(':');
  // Open MPI otherwise makes and removes a directory that all of the user's jobs share.
  const sessions = ['OMPI_MCA_orte_tmpdir_base', 'PRTE_MCA_prte_tmpdir_base'].filter((name) => !variableOf(env, name));
  return withVariables(env, {
    ...Object.fromEntries(sessions.map((name) => [name, scratch])),
    IOFS_CONFIG_PATH: '/dev/null',
    LD_PRELOAD: extended('LD_PRELOAD', toBytes(preloadPaths([LIBRARIES.fixes.file])[0]!)),
    ASAN_OPTIONS: extended('ASAN_OPTIONS', 'verify_asan_link_order=0'),
  });
}

/** A shell that kills a process group when its pipe from this process closes, as it does at SIGKILL. */
function startWatchdog(): { guard: (group: number) => void; dismiss: () => void } {
  const script = 'read -r group || exit; read -r _; kill -KILL "-$group"';
  const shell = spawn('/bin/sh', ['-c', script], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  shell.stdin.on('error', () => {});
  return { guard: (group) => void shell.stdin.write(`${group}\n`), dismiss: () => void shell.kill('SIGKILL') };
}

export class Runner {
  /** On a local disk. It holds the last run's `stdout` and `stderr`. */
  readonly scratch: string;
  readonly env: ByteString[];
  readonly #state: TrialState;
  readonly #inherited: InheritedState;
  readonly #journals: string;
  readonly #openInput: () => OpenInput;
  #count = 0;
  #interruption?: number;
  #onInterruption?: (signal: number) => void;

  constructor(state: TrialState, inherited: InheritedState) {
    this.#state = state;
    this.#inherited = inherited;
    for (const name of INTERRUPTIONS) {
      process.on(name, () => {
        this.#interruption ??= constants.signals[name];
        this.#onInterruption?.(constants.signals[name]);
      });
    }
    this.scratch = toText(makeTemporary(state, temporaryPlaces('disk')[0], 'output'));
    this.#journals = toText(makeTemporary(state, temporaryPlaces('memory')[0], 'journals'));
    mkdirSync(join(this.scratch, 'mpi'));
    this.env = environmentOf(inherited, toBytes(join(this.scratch, 'mpi')));
    this.#openInput = repeatableInput(join(this.scratch, 'stdin'), this.env);
  }

  /** The last line that the last run wrote to stderr, as the end of a sentence. */
  lastWords(): string {
    const line = readFileSync(join(this.scratch, 'stderr')).subarray(-2000).toString().trimEnd().split('\n').at(-1);
    return line ? `: ${line.replace(/^env: /, '').slice(0, 300)}` : '';
  }

  async run(request: RunRequest): Promise<RunResult> {
    await this.#throwIfInterrupted();
    rmSync(join(this.#journals, String(this.#count)), { recursive: true, force: true });
    const directory = join(this.#journals, String(++this.#count));
    const basics: Plan = {
      exempt: ['/proc', '/sys', ...this.#state.temporary],
      namespaces: [readlinkSync('/proc/self/ns/mnt')],
      programs: WATCHED_PROGRAMS,
    };
    createRunDirectory(directory, mergePlans([basics, request.plan ?? {}]));
    if (request.limitSeconds !== undefined) {
      this.#state.rerun = { directory, untilMs: Date.now() + 1000 * request.limitSeconds + ENDING_MS };
      saveState(this.#state);
    }
    const input = request.takesInput ? this.#openInput() : undefined;
    try {
      const result = await this.#supervise(request, `${RUN_VARIABLE}=${toBytes(directory)}`, input?.fd);
      await this.#throwIfInterrupted();
      return { ...result, journal: readJournal(directory) };
    } finally {
      input?.close();
    }
  }

  /** Node delivers a signal only between two turns of its loop. */
  async #throwIfInterrupted(): Promise<void> {
    await nextTurn();
    await nextTurn();
    if (this.#interruption)
      throw new IofsError('try-interrupted', 'interrupted', { exitCode: 128 + this.#interruption });
  }

  /** In a session of its own, so that Ctrl-C reaches only this process, which must outlive it to clear up. */
  #start({ argv, launcher = [], variables = {} }: RunRequest, variable: string, input?: number): Child {
    const unset = new Set(Object.keys(variables).flatMap((name) => (variables[name] ? [] : [`${name}=`])));
    const env = withVariables(this.env, variables).filter((entry) => !unset.has(entry));
    const own = [
      openSync('/dev/null', 'r'),
      ...['stdout', 'stderr'].map((name) => openSync(join(this.scratch, name), 'w')),
    ];
    const { ignoredSignals, blockedSignals } = this.#inherited;
    try {
      return spawnProcess(['setsid', ...launcher, 'env', variable, ...argv], env, {
        standard: [input ?? own[0], own[1], own[2]],
        inherit: [],
        ignored: BigInt(`0x${ignoredSignals}`),
        blocked: BigInt(`0x${blockedSignals}`),
      });
    } finally {
      own.forEach((fd) => closeSync(fd));
    }
  }

  async #supervise(request: RunRequest, variable: string, input?: number): Promise<Omit<RunResult, 'journal'>> {
    const { limitSeconds } = request;
    const watchdog = limitSeconds === undefined ? undefined : startWatchdog();
    const [startedMs, began] = [Date.now(), performance.now()];
    const child = this.#start(request, variable, input);
    watchdog?.guard(child.pid);
    const run = { variable, sinceTicks: this.#state.startTime, session: child.pid };
    let stopped: RunResult['stopped'];
    const stop = (): void => void endProcesses(run);
    const timer =
      limitSeconds === undefined
        ? undefined
        : setTimeout(() => ((stopped = 'time-limit'), stop()), Math.min(1000 * limitSeconds, 2 ** 31 - 1));
    // The first run and `--prepare` are the user's own commands, and get the signal as they would in a shell.
    this.#onInterruption = watchdog ? stop : (signal) => sendSignal(-child.pid, signal);
    const ending = await child.ended;
    const seconds = (performance.now() - began) / 1000;
    clearTimeout(timer);
    this.#onInterruption = undefined;
    if (!(await haveEnded(run, BACKGROUND_MS))) {
      stopped ??= 'background';
      if (watchdog && !(await endProcesses(run))) refuse('a process of a rerun cannot be killed, and may still write');
    }
    watchdog?.dismiss();
    return { ending, startedMs, seconds, stopped };
  }
}
