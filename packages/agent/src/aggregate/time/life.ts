/** One process from its start to its end, through all the programs that it runs. */
import type { LifeRow } from '@iofs-ts/core/lives';
import type { TaskNames } from '@iofs-ts/core/tasks';
import { identityOfProgram, parseJobIdentity } from '@iofs-ts/linux/job-identity';
import type { ExitRecord } from '../../events/call.ts';
import { sharedNowMs } from '../../events/clock.ts';
import { type Process, readEnvironment } from '../callers/processes.ts';
import { taskNamesOf } from '../tasks/names.ts';
import { type ProcessTimes, type ThreadTimes, TICK_MS } from './proc-times.ts';

const FIGURES = [
  'seconds',
  'userSeconds',
  'systemSeconds',
  'childSeconds',
  'queuedSeconds',
  'mainActiveSeconds',
] as const;
type Figures = Record<(typeof FIGURES)[number], number>;
const zeros = (): Figures => ({
  seconds: 0,
  userSeconds: 0,
  systemSeconds: 0,
  childSeconds: 0,
  queuedSeconds: 0,
  mainActiveSeconds: 0,
});

export class Life {
  readonly pid: number;
  /** Its latest program that made a call or had the probe in it. */
  process: Process | undefined;
  /** On the shared clock: when it started, as far as is known, and when it was last known to live. */
  startMs = Infinity;
  aliveMs = -Infinity;
  /** When /proc is to be read for it next. */
  dueMs: number;
  /** It had ended by this time, though perhaps long before. A program that starts later has been given its pid. */
  endedByMs = Infinity;
  /** What it has done until the next look is to be in no row. */
  startsOver = false;
  #command = '';
  #parent = 0;
  /** Set if it is a rank that has made no call. */
  #asRank: ({ rank: number } & TaskNames) | undefined;
  #rankReadOf: string | undefined;
  #otherCommand: string | undefined;
  #threads = 1;
  #isOnTimer = false;
  /** Its threads' waits for a core, by thread. Those of the threads that have ended stay in the total. */
  readonly #queued = new Map<number, number>();
  readonly #totals = zeros();
  #reported = zeros();
  /** Set by its first row. Once it is defined, `startMs` stays as it is. */
  #epochStartMs: number | undefined;

  constructor(pid: number, dueMs: number) {
    this.pid = pid;
    this.dueMs = dueMs;
  }

  get ended(): boolean {
    return this.endedByMs !== Infinity;
  }

  /** It was running at this time. */
  noteAlive(ms: number): void {
    if (this.#epochStartMs === undefined) this.startMs = Math.min(this.startMs, ms);
    this.aliveMs = Math.max(this.aliveMs, ms);
  }

  noteProgram(process: Process): void {
    this.process = process;
    this.#command = process.command || this.#command;
    this.#parent ||= process.parent;
  }

  /** FUSE tells only of callers, so the rank of any other process is read here, once for each program that it runs. */
  lookForRank(command: string): void {
    if (this.process || command === this.#rankReadOf) return;
    const environment = readEnvironment(this.pid);
    // It is empty during an exec, and in a zombie.
    if (!environment) return;
    this.#rankReadOf = command;
    const identity = identityOfProgram(parseJobIdentity(environment), command, this.pid);
    const rank = identity?.rank;
    this.#asRank = rank === undefined ? undefined : { rank, ...taskNamesOf(environment, identity) };
  }

  /** Whether it is the user's own iofs in a job that the site monitors, whose batches tell of all that it starts. */
  isOwnIofs(command: string): boolean {
    if (command === this.process?.command || command === this.#otherCommand) return false;
    const environment = readEnvironment(this.pid);
    const isIofs = ['_IOFS_PARTS=', 'IOFS_SITE_INBOX='].every((name) => environment?.includes(name));
    if (environment && !isIofs) this.#otherCommand = command;
    return isIofs;
  }

  noteLook(times: ProcessTimes, nowMs: number): void {
    if (this.startMs > times.startMs + TICK_MS) this.noteAlive(Math.min(nowMs, times.startMs + TICK_MS / 2));
    if (!times.isZombie) this.noteAlive(nowMs);
    else this.#noteEnded(sharedNowMs());
    // A program may rename itself. Its row of I/O has the name that it started with.
    if (this.process?.command !== this.#command || !this.process.hasProbe) this.#command = times.command;
    this.#parent ||= times.parent;
    this.#threads = Math.max(this.#threads, times.threads.size);
    this.#isOnTimer = times.isOnTimer ?? this.#isOnTimer;
    this.#noteTimes(times, times.threads);
    if (this.#queued.size > 2 * this.#threads) {
      for (const id of this.#queued.keys()) if (!times.threads.has(id)) this.#queued.delete(id);
    }
    this.#totals.childSeconds = Math.max(this.#totals.childSeconds, times.childSeconds);
    if (!this.startsOver) return;
    this.startsOver = false;
    this.startMs = nowMs;
    this.#epochStartMs = NaN;
    this.#reported = { ...this.#totals };
  }

  /** /proc no longer has it. One that was never seen there is known to have lived at its last call. */
  noteGone(): void {
    if (this.startMs === Infinity && this.process) this.noteAlive(this.process.seenMs);
    this.#noteEnded(sharedNowMs());
  }

  noteExit(exit: ExitRecord): void {
    // A process that never slept began that long before its end, which is earlier than the probe can have started.
    this.noteAlive(exit.endMs - (exit.runningSeconds + exit.queuedSeconds) * 1000);
    this.noteAlive(exit.endMs);
    this.#noteTimes(exit, new Map([[this.pid, exit]]));
    this.#noteEnded(exit.endMs);
  }

  /** What has been learnt since its last row. `epochOriginMs` turns the shared clock into epoch time. */
  takeRow(epochOriginMs: number): LifeRow | undefined {
    if (this.startMs === Infinity) return undefined;
    const totals = this.#totals;
    if (this.ended && this.process) this.aliveMs = Math.max(this.aliveMs, this.process.lastCallMs);
    totals.seconds = Math.max(totals.seconds, (this.aliveMs - this.startMs) / 1000);
    if (totals.seconds === this.#reported.seconds && !this.ended) return undefined;
    this.#epochStartMs ||= Math.round((this.startMs + epochOriginMs) * 1000) / 1000;
    const row: LifeRow = {
      pid: this.pid,
      parent: this.#parent,
      command: this.#command,
      rank: this.process?.identity?.rank,
      ...(this.process ? this.process.taskNames : this.#asRank),
      startMs: this.#epochStartMs,
      ...zeros(),
      mainOnTimer: this.#isOnTimer || undefined,
      threads: this.#threads,
      ended: this.ended || undefined,
    };
    for (const figure of FIGURES) row[figure] = totals[figure] - this.#reported[figure];
    row.childSeconds ||= undefined;
    if (totals.mainActiveSeconds === 0) row.queuedSeconds = row.mainActiveSeconds = undefined;
    this.#reported = { ...totals };
    return row;
  }

  #noteEnded(byMs: number): void {
    this.endedByMs = Math.min(this.endedByMs, byMs);
  }

  #noteTimes(used: Pick<Figures, 'userSeconds' | 'systemSeconds'>, threads: Map<number, ThreadTimes>): void {
    const totals = this.#totals;
    totals.userSeconds = Math.max(totals.userSeconds, used.userSeconds);
    totals.systemSeconds = Math.max(totals.systemSeconds, used.systemSeconds);
    for (const [id, { runningSeconds, queuedSeconds }] of threads) {
      // A thread may end while it is being looked at.
      if (Number.isNaN(runningSeconds + queuedSeconds)) continue;
      totals.queuedSeconds += Math.max(0, queuedSeconds - (this.#queued.get(id) ?? 0));
      this.#queued.set(id, queuedSeconds);
      if (id === this.pid)
        totals.mainActiveSeconds = Math.max(totals.mainActiveSeconds, runningSeconds + queuedSeconds);
    }
  }
}
