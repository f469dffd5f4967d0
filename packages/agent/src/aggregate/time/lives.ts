/** Follows every process of a command, also those that do no I/O, to learn where its time went. */
import { availableParallelism } from 'node:os';
import type { LifeRow } from '@iofs-ts/core/lives';
import type { CallerRecord, ExitRecord } from '../../events/call.ts';
import { epochOriginMs, sharedNowMs } from '../../events/clock.ts';
import type { Process } from '../callers/processes.ts';
import { Life } from './life.ts';
import { namespaceDepth, processTimes, sleptMs, TICK_MS } from './proc-times.ts';

/** A process is looked at after a tenth of its age, within these bounds. What it did after the last look is lost, */
const LEAST_WAIT_MS = 100;
const MOST_WAIT_MS = 1000;
/** unless it has the probe and exits by itself. Then a look only finds its threads and children. */
const LEAST_WAIT_WITH_PROBE_MS = 250;
/** Each file that is read in /proc puts off the next look this long, which keeps looks to 0.3% of the cores. */
const WAIT_FOR_FILE_MS = 8 / availableParallelism();
/** In one interval. */
const MAX_LIVES = 20_000;
/** A process that has had its last row is remembered this long after it was last heard of. */
const REMEMBER_MS = 10_000;

export class Lives {
  /** When `look` has something to do. */
  dueMs = Infinity;
  /** By pid, the one that was looked at longest ago first. */
  readonly #lives = new Map<number, Life>();
  /** Those whose pid was used again in this interval. */
  readonly #replaced: Life[] = [];
  /** By pid, when those that have had their last row were last heard of. /proc lists one until it is reaped. */
  readonly #finished = new Map<number, number>();
  readonly #sinceMs: number;
  #sleptMs: number | undefined;
  #allowedMs = 0;
  /** When the command's process started, under FUSE. */
  #commandMs = -Infinity;
  #hasForeign = false;

  /** What processes did before `sinceMs` has been reported by an earlier worker. */
  constructor(sinceMs: number) {
    this.#sinceMs = sinceMs;
  }

  /** Under FUSE the command's process was first a helper of the agent's, whose time is not the command's. */
  followCommand(pid: number, hasProbe: boolean, nowMs: number): void {
    const life = this.#follow(pid, hasProbe ? nowMs + LEAST_WAIT_WITH_PROBE_MS : 0);
    if (!life || hasProbe) return;
    life.startsOver = true;
    this.#commandMs = processTimes(pid, (this.#sleptMs ??= sleptMs()))?.startMs ?? -Infinity;
  }

  meet(process: Process, { startedMs, isForeign }: CallerRecord): void {
    const known = this.#lives.get(process.pid);
    if (known?.process === process) return;
    // /proc may show that a process has ended before its records have been read.
    const isLater = (endedByMs: number): boolean =>
      startedMs === undefined ? known?.process !== undefined : startedMs > endedByMs;
    if (known?.ended && isLater(known.endedByMs)) this.#retire(known);
    if (!known && (startedMs ?? Infinity) <= (this.#finished.get(process.pid) ?? -Infinity)) return;
    const life = this.#follow(process.pid, startedMs === undefined ? 0 : startedMs + LEAST_WAIT_WITH_PROBE_MS);
    if (!life) return;
    if (isForeign) life.dueMs = Infinity;
    this.#hasForeign ||= isForeign === true;
    if (startedMs !== undefined && startedMs > this.#sinceMs) life.noteAlive(startedMs);
    if (!life.process || !(life.process.startedMs > process.startedMs)) life.noteProgram(process);
  }

  exit(process: Process, exit: ExitRecord): void {
    const life = this.#lives.get(process.pid);
    if (life && life.startMs !== Infinity) life.noteExit(exit);
  }

  /** Reads /proc for the processes that are due; at the agent's end, for `all`. */
  look(nowMs: number, all = false): void {
    if (nowMs < this.dueMs && !all) return;
    this.#allowedMs = nowMs;
    // This also meets the children that are found on the way, and a second time those that were moved to the end.
    for (const life of this.#lives.values()) {
      if (life.ended || life.dueMs === Infinity || life.aliveMs === nowMs || (!all && life.dueMs > nowMs)) continue;
      if (!all && this.#allowedMs > nowMs + MOST_WAIT_MS / 2) break;
      this.#lookAt(life, nowMs);
    }
    this.dueMs = Infinity;
    for (const { ended, dueMs } of this.#lives.values()) if (!ended) this.dueMs = Math.min(this.dueMs, dueMs);
    this.dueMs = Math.max(this.dueMs, this.#allowedMs);
  }

  /** The rows of an interval. */
  take(): LifeRow[] | undefined {
    const originMs = epochOriginMs();
    const rows = [...this.#replaced.splice(0), ...this.#lives.values()].flatMap((life) => life.takeRow(originMs) ?? []);
    const forgetMs = sharedNowMs() - REMEMBER_MS;
    for (const [pid, heardMs] of this.#finished) if (heardMs < forgetMs) this.#finished.delete(pid);
    for (const { pid, ended, endedByMs, startMs } of this.#lives.values()) {
      if (!ended) continue;
      this.#lives.delete(pid);
      if (startMs !== Infinity) this.#finished.set(pid, endedByMs);
    }
    return rows.length > 0 ? rows : undefined;
  }

  #follow(pid: number, dueMs = 0): Life | undefined {
    let life = this.#lives.get(pid);
    if (life || this.#lives.size + this.#replaced.length >= MAX_LIVES) return life;
    this.#lives.set(pid, (life = new Life(pid, dueMs)));
    this.dueMs = Math.min(this.dueMs, Math.max(dueMs, this.#allowedMs));
    return life;
  }

  #lookAt(life: Life, nowMs: number): void {
    // The probe tells of a process in another pid namespace under a made-up pid, so it must not count here too.
    if (this.#hasForeign && !life.process && namespaceDepth(life.pid) > namespaceDepth(process.pid)) {
      return void (life.dueMs = Infinity);
    }
    const times = processTimes(life.pid, (this.#sleptMs ??= sleptMs()));
    this.#allowedMs += WAIT_FOR_FILE_MS * (1 + 2 * (times?.threads.size ?? 0));
    life.startsOver ||= life.startMs === Infinity && times !== undefined && times.startMs < this.#sinceMs;
    // A process that started later than this one has been given its pid.
    if (!times || times.startMs > life.startMs + 2 * TICK_MS) return life.noteGone();
    // On a busy machine a child can be born after this round of looks began. Dated by `nowMs`, it would seem at the
    // next look to have handed on its pid.
    if (times.startMs > nowMs + TICK_MS) return void (life.dueMs = times.startMs);
    // FUSE may name a bystander as a caller.
    if (times.startMs < this.#commandMs) return void (life.dueMs = Infinity);
    if (this.#commandMs > -Infinity) life.lookForRank(times.command);
    else if (life.isOwnIofs(times.command)) return void (life.dueMs = nowMs + MOST_WAIT_MS);
    life.noteLook(times, nowMs);
    const leastMs = life.process?.hasProbe ? LEAST_WAIT_WITH_PROBE_MS : LEAST_WAIT_MS;
    life.dueMs = nowMs + Math.min(MOST_WAIT_MS, Math.max(leastMs, (nowMs - life.startMs) / 10));
    this.#lives.delete(life.pid);
    this.#lives.set(life.pid, life);
    for (const child of times.children) {
      if (this.#finished.has(child) && !this.#lives.has(child)) this.#finished.set(child, nowMs);
      else this.#follow(child);
    }
  }

  #retire(life: Life): void {
    this.#lives.delete(life.pid);
    this.#replaced.push(life);
  }
}
