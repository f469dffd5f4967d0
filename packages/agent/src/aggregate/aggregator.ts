/** Counts the calls that the readers of the rings hand on: it finds whose they are, what they did, and their rows. */
import { type Classifier, createClassifier } from '@iofs-ts/core/model/classifier';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import type { Call, CallerRecord, CallSink, CallTotals, ExitRecord, Run } from '../events/call.ts';
import type { Path } from '../events/path.ts';
import type { Signals } from '../events/signals.ts';
import { Accounts } from './callers/accounts.ts';
import { type Account, type Process, Processes } from './callers/processes.ts';
import { Files } from './history/files.ts';
import { PAGE_BYTES, PatternClassifier } from './history/patterns.ts';
import { VacatedNames } from './history/vacated-names.ts';
import { Interval, MAX_RENAMES } from './interval.ts';
import type { AggregatorSettings, IntervalResult } from './messages.ts';
import { Transfers } from './rows/transfers.ts';
import { TaskOutputs } from './tasks/outputs.ts';
import { IoClock } from './time/coverage.ts';
import type { Lives } from './time/lives.ts';
import { Pauses } from './time/pauses.ts';
import type { Trace } from './trace.ts';

const { read: READ, write: WRITE } = Op;
const IS_LOCK = OPERATIONS.map((operation) => operation.group === 'lock');

export interface AggregatorParts {
  trace?: Trace;
  pauses?: Pauses;
  lives?: Lives;
}

export class Aggregator implements CallSink<Process> {
  readonly processes: Processes;
  readonly #accounts: Accounts;
  readonly #files = new Files();
  readonly #vacated = new VacatedNames(MAX_RENAMES);
  readonly #patterns: PatternClassifier;
  readonly #model: Classifier | undefined;
  readonly #interval: Interval;
  readonly #taskOutputs = new TaskOutputs();
  readonly #clock = new IoClock();
  readonly #pauses: Pauses;
  readonly #trace: Trace | undefined;
  readonly #lives: Lives | undefined;
  /** Both are filled anew for each call or run. */
  readonly #calls: CallTotals = { operation: 0, count: NaN, bytes: NaN, seconds: NaN, errors: NaN };
  readonly #transfers = new Transfers();
  #lostEvents = 0;
  #pausedCalls = 0;

  constructor(settings: AggregatorSettings, signals: Signals, { trace, pauses, lives }: AggregatorParts = {}) {
    this.processes = new Processes(signals);
    this.#accounts = new Accounts(settings);
    this.#patterns = new PatternClassifier(this.#files, settings);
    this.#model = settings.model && createClassifier(settings.model);
    this.#interval = new Interval(settings.mounts, this.#accounts.agent);
    this.#pauses = pauses ?? new Pauses(0);
    this.#trace = trace;
    this.#lives = lives;
  }

  beginPass(nowMs: number): void {
    this.#files.nowMs = nowMs;
    this.processes.beginPass(nowMs);
  }

  meet(caller: CallerRecord): Process {
    const process = this.processes.meet(caller);
    this.#lives?.meet(process, caller);
    return process;
  }

  exit(process: Process, exit: ExitRecord): void {
    this.#lives?.exit(process, exit);
    this.processes.forget(process);
  }

  add(call: Call<Process>): void {
    const { path, operation, result } = call;
    const startMs = call.endMs - call.seconds * 1000;
    const isTimed = !this.#pauses.shorten(call) && !call.process?.shortenIfStopped(call);
    const { endMs, seconds } = call;
    const isTransfer = path !== undefined && result >= 0 && (operation === READ || operation === WRITE);
    const file = path ? this.#files.find(path) : 0;
    const account = this.#select(call, file, isTransfer && result > 0);
    const isLock = IS_LOCK[operation];
    const gapSeconds = isLock ? 0 : this.#addTime(account, endMs - seconds * 1000, endMs, seconds, 0);
    const calls = this.#callsOf(call, 1);
    const tally = this.#interval.scope.operation(operation);
    if (isTimed) tally.addLatency(seconds);
    else this.#pausedCalls++;
    if (path) this.#trace?.add(call, startMs, call.offset, seconds);

    if (isTransfer) {
      const { pattern } = this.#addTransfers(call, file, account, seconds, gapSeconds);
      if (isTimed && pattern >= 0) this.#classify(call, seconds);
      return;
    }
    this.#interval.addCalls(calls, isLock ? 0 : seconds, gapSeconds);
    if (result < 0) tally.addError(-result);
    else if (path) this.#files.noteCall(file, operation, endMs);
    if (!path) this.#lostEvents++;
  }

  addRun(call: Call<Process>, run: Run): void {
    const calls = this.#callsOf(call, run.count);
    if (!call.path) return this.addTotals(call, calls);
    this.#pauses.noteRunning(call.endMs);
    const file = this.#files.find(call.path);
    const account = this.#select(call, file, true);
    const gapSeconds = this.#addTime(account, run.startMs, call.endMs, call.seconds, run.gapSeconds);
    const maxSeconds = this.#interval.scope.operation(call.operation).addLatencies(run);
    this.#addTransfers(call, file, account, maxSeconds, gapSeconds);
    this.#trace?.addRun(call, run);
    if (this.#model)
      for (let index = 0; index < run.count; index++) this.#classify(call, run.nanoseconds[index]! * 1e-9);
  }

  addTotals(call: Call<Process>, totals: CallTotals): void {
    this.#select(call, call.path ? this.#files.find(call.path) : 0, totals.bytes > 0);
    this.#interval.addCalls(totals, 0, 0);
    this.#lostEvents += totals.count;
  }

  replace(call: Call<Process>, from: Path | undefined): void {
    const { path: to, mount } = call;
    if (!to) return;
    const files = this.#files;
    const file = files.find(to);
    files.noteCall(file, Op.truncate, call.endMs);
    if (!from) return;
    const account = this.#accountOf(call, 0);
    this.#interval.addRename(account, from, to);
    this.#vacated.add({ account, path: from, atMs: call.endMs });
    files.lastAccounts[file] ??= account;
    const rewritten = files.inheritWrites(files.find(from), file, account.owner);
    if (rewritten === 0) return;
    this.#interval.select(mount, account, from, false);
    this.#interval.scope.accesses(WRITE);
    this.#interval.addRewritten(rewritten);
  }

  endInterval(last = false): IntervalResult {
    for (const { account, path } of this.#vacated.takeReused(this.#files))
      this.#interval.addRename(account, path, path);
    const result = {
      idle: this.#interval.isEmpty,
      scopes: this.#interval.finish(this.#model?.names ?? []),
      ioTime: this.#clock.take(),
      lostEvents: this.#lostEvents,
      pausedCalls: this.#pausedCalls,
    };
    this.#lostEvents = this.#pausedCalls = 0;
    return { ...result, taskOutputs: this.#lives && this.#taskOutputs.take(result.scopes, last) };
  }

  #select(call: Call<Process>, file: number, moves: boolean): Account {
    const account = this.#accountOf(call, file);
    this.#interval.select(call.mount, account, call.path, moves);
    return account;
  }

  #accountOf({ process, uid }: Call<Process>, file: number): Account {
    const { lastAccounts } = this.#files;
    // The kernel's own requests, such as `release`, carry zeros for both thread and user.
    if (!process) return uid === 0 ? (lastAccounts[file] ?? this.#accounts.agent) : this.#accounts.anonymous(uid);
    this.processes.touch(process);
    if (process.account?.uid !== uid) process.account = this.#accounts.make(process, uid);
    // Storing a reference costs more than comparing it.
    if (file !== 0 && lastAccounts[file] !== process.account) lastAccounts[file] = process.account;
    return process.account;
  }

  #callsOf({ operation, result, seconds }: Call, count: number): CallTotals {
    const calls = this.#calls;
    calls.operation = operation;
    calls.count = count;
    calls.bytes = result > 0 ? count * result : 0;
    calls.seconds = seconds;
    calls.errors = result < 0 ? 1 : 0;
    return calls;
  }

  /** Counts the wall time of a call or a run. Returns the gaps before and in it in which its process made no call. */
  #addTime({ process }: Account, startMs: number, endMs: number, seconds: number, innerGapSeconds: number): number {
    this.#clock.add(startMs, endMs, seconds);
    if (!process) return 0;
    const gapSeconds = process.inCalls.gapBefore(startMs);
    const wallSeconds = process.inCalls.add(startMs, endMs, seconds);
    this.#interval.addWallTime(wallSeconds);
    // As much of a run's gaps as of its calls fell beside the calls of other threads.
    return gapSeconds + (seconds > 0 ? innerGapSeconds * (wallSeconds / seconds) : innerGapSeconds);
  }

  /** For the successful reads or writes that `#callsOf` has just described. */
  #addTransfers(call: Call, file: number, account: Account, maxSeconds: number, gapSeconds: number): Transfers {
    const { offset, result: bytes } = call;
    const transfers = this.#transfers;
    const count = (transfers.count = this.#calls.count | 0);
    const reads = (transfers.reads = call.operation === READ);
    const end = (transfers.end = bytes > 0 ? offset + count * bytes : 0);
    transfers.bytes = bytes;
    transfers.seconds = call.seconds;
    transfers.maxSeconds = maxSeconds;
    transfers.gapSeconds = gapSeconds;
    transfers.misaligned = bytes > 0 ? countMisaligned(offset, bytes, count) : 0;
    transfers.repeatedBytes = bytes > 0 ? this.#files.noteTransfer(file, account.owner, reads, offset, end) : 0;
    this.#patterns.classify(call, file, this.#interval.scope.id, transfers);
    this.#interval.addTransfers(this.#calls, transfers);
    return transfers;
  }

  #classify({ operation, result }: Call, seconds: number): void {
    if (!this.#model) return;
    const found = this.#model.classify(operation === READ ? 'read' : 'write', result, seconds);
    this.#interval.scope.accesses(operation).addClass(found);
  }
}

/** The low bits of an offset survive its cut to 32, and `%` on a float is slow. */
function countMisaligned(offset: number, bytes: number, count: number): number {
  let misaligned = 0;
  for (let left = count, low = offset | 0, step = bytes | 0; left > 0; left--, low = (low + step) | 0) {
    misaligned += (low & (PAGE_BYTES - 1)) === 0 ? 0 : 1;
  }
  return misaligned;
}
