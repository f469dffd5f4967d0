/** Hosts the counting module, which counts each call. This finds out whose the calls are, and does all that is rare. */
import { constants } from 'node:os';
import type { ModelRow } from '@iofs-ts/core/batch';
import { classNamesOf } from '@iofs-ts/core/model/classifier';
import { Counting, type CountingHost } from '@iofs-ts/counting/counting';
import type { Address, Exports } from '@iofs-ts/counting/exports';
import { toBytes } from '@iofs-ts/linux/calls';
import type { Call, CallerRecord, CallTotals, ExitRecord } from '../events/call.ts';
import type { FeedSink, FileNotes } from '../events/feed.ts';
import { CUT_MARK, type Path } from '../events/path.ts';
import type { Signals } from '../events/signals.ts';
import { Accounts } from './callers/accounts.ts';
import { type Account, type Process, Processes } from './callers/processes.ts';
import { Notes } from './history/notes.ts';
import { VacatedNames } from './history/vacated-names.ts';
import { Interval, MAX_RENAMES } from './interval.ts';
import type { AggregatorSettings, IntervalResult } from './messages.ts';
import { TaskOutputs } from './tasks/outputs.ts';
import { Coverages } from './time/coverages.ts';
import type { Lives } from './time/lives.ts';
import { Pauses } from './time/pauses.ts';
import type { Trace } from './trace.ts';

const ELLIPSIS = toBytes('…');

/** Of two names for one number the first wins: EAGAIN, and not EWOULDBLOCK. */
const errnoName = (errno: number): string =>
  Object.entries(constants.errno).find(([, number]) => number === errno)?.[0] ?? `E${errno}`;

export interface AggregatorParts {
  trace?: Trace;
  pauses?: Pauses;
  lives?: Lives;
}

export class Aggregator implements FeedSink<Process> {
  readonly counting: Counting;
  readonly processes: Processes;
  readonly #exports: Exports;
  readonly #accounts: Accounts;
  readonly #notes: Notes;
  readonly #vacated: VacatedNames;
  readonly #coverages: Coverages;
  readonly #interval: Interval;
  readonly #taskOutputs = new TaskOutputs();
  readonly #pauses: Pauses;
  readonly #lives: Lives | undefined;
  /** As bytes. */
  readonly #mounts: string[];
  /** For the calls that come through `add`: the module's caller, whom it stands for, and the last file. */
  readonly #caller: Address;
  #account: Account | undefined;
  #mount = 0;
  #path: Path | undefined;
  #file: Address = 0;

  constructor(settings: AggregatorSettings, signals: Signals, { trace, pauses, lives }: AggregatorParts = {}) {
    const classNames = settings.model ? classNamesOf(settings.model) : [];
    this.counting = new Counting(this.#host(classNames, trace));
    const exports = (this.#exports = this.counting.exports);
    this.processes = new Processes(signals);
    this.#accounts = new Accounts(settings);
    this.#notes = new Notes(exports);
    this.#vacated = new VacatedNames(exports, MAX_RENAMES);
    this.#coverages = new Coverages(exports, this.processes);
    this.#interval = new Interval(this.counting, settings.mounts, this.#accounts.agent);
    this.#pauses = pauses ?? new Pauses(0);
    this.#lives = lives;
    this.#mounts = settings.mounts.map(toBytes);
    this.#caller = exports.newCaller();
    exports.setLargestCalls(settings.maxReadBytes, settings.maxWriteBytes);
    this.#setModel(settings.model ?? [], classNames);
    if (trace) exports.startTracing();
  }

  beginPass(nowMs: number): void {
    this.#exports.setTime(nowMs);
    this.processes.beginPass(nowMs);
    this.#coverages.sweep(false);
    this.#account = undefined;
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

  notesOf(file: Address): FileNotes {
    return this.#notes.of(file);
  }

  textOf(file: Address): string {
    return (this.#notes.of(file).text ??= this.counting.textOf(file));
  }

  select(caller: Address, call: Call<Process>): void {
    this.#fillCaller(caller, call.mount, this.#accountOf(call, 0));
  }

  shorten(call: Call<Process>): boolean {
    return this.#pauses.shorten(call) || call.process?.shortenIfStopped(call) === true;
  }

  add(call: Call<Process>): void {
    const startMs = call.endMs - call.seconds * 1000;
    const isTimed = !this.shorten(call);
    const file = this.#fileOf(call.path);
    const caller = this.#callerOf(call.mount, this.#accountOf(call, file));
    const { operation, threadId, handle, requested, result, offset, endMs, seconds } = call;
    // prettier-ignore
    this.#exports.addCall(caller, file, operation, threadId, handle, requested, result, offset, startMs, endMs, seconds, isTimed);
  }

  addTotals(call: Call<Process>, { operation, count, bytes, seconds, errors }: CallTotals): void {
    const file = this.#fileOf(call.path);
    const caller = this.#callerOf(call.mount, this.#accountOf(call, file));
    this.#exports.countTotals(caller, file, operation, count, bytes, seconds, errors);
  }

  replace(call: Call<Process>, from: Path | undefined): void {
    if (!call.path) return;
    const source = this.#fileOf(from);
    // Finding the second name might evict the first.
    if (source !== 0) this.#exports.holdFile(source);
    const target = this.#fileOf(call.path);
    if (source !== 0) this.#exports.letFileGo(source);
    this.rename(call, source, target);
    if (source !== 0) this.#notes.of(target).lastAccount ??= this.#accountOf(call, 0);
  }

  rename(call: Call<Process>, from: Address, to: Address): void {
    const exports = this.#exports;
    exports.useFile(to);
    exports.forgetReads(to);
    if (from === 0) return;
    const account = this.#accountOf(call, 0);
    this.#interval.addRename(account, from, to);
    this.#vacated.add({ account, file: from, atMs: call.endMs });
    const rewritten = exports.inheritWrites(from, to, account.ownerId);
    if (rewritten > 0) exports.countRewritten(this.#callerOf(exports.mountOf(to), account), from, rewritten);
  }

  endInterval(last = false): IntervalResult {
    const exports = this.#exports;
    for (const { account, file } of this.#vacated.takeReused()) this.#interval.addRename(account, file, file);
    this.#coverages.sweep(true);
    this.#account = undefined;
    const [wallSeconds, busySeconds] = [exports.takeWallSeconds(), exports.takeBusySeconds()];
    const result = {
      idle: this.#interval.isEmpty,
      scopes: this.#interval.finish(),
      ioTime: wallSeconds > 0 ? { wallSeconds, busySeconds: Math.max(wallSeconds, busySeconds) } : undefined,
      lostEvents: exports.takeLostEvents(),
      pausedCalls: exports.takePausedCalls(),
    };
    return { ...result, taskOutputs: this.#lives && this.#taskOutputs.take(result.scopes, last) };
  }

  #host(classNames: readonly string[], trace: Trace | undefined): CountingHost {
    return {
      forgetFile: (file) => this.#notes.forget(file),
      addRange: (file, owner, reads, start, end) =>
        this.#notes.changeRanges(file, (ranges) => ranges.add(owner, reads, start, end)),
      forgetReadRanges: (file) => this.#notes.changeRanges(file, (ranges) => ranges.forgetReads()),
      inheritWrittenRanges: (from, to, owner) => this.#notes.inheritWrittenRanges(from, to, owner),
      packFileName: (file) => this.#interval.pack(this.counting.textOf(file)),
      packErrnoName: (errno) => this.#interval.pack(errnoName(errno)),
      packClassName: (index) => this.#interval.pack(classNames[index]),
      emptyPacker: () => this.#interval.emptyPacker(),
      trace: (file, operation, startMs, offset, result, seconds) =>
        trace?.add(this.textOf(file), operation, startMs, offset, result, seconds),
    };
  }

  #setModel(rows: readonly ModelRow[], classNames: readonly string[]): void {
    this.#exports.setClassCount(classNames.length);
    for (const { direction, name, slope, intercept, leftBound, rightBound } of rows) {
      const index = classNames.indexOf(name);
      this.#exports.addModelRow(direction === 'read', index, slope, intercept, leftBound, rightBound || Infinity);
    }
  }

  #fileOf(path: Path | undefined): Address {
    if (!path) return 0;
    if (path === this.#path) return this.#file;
    const [mount, name] = [this.#mounts[path.mount]!, path.name.replace(CUT_MARK, ELLIPSIS)];
    const absolute = name === '' ? mount : `${mount === '/' ? '' : mount}/${name}`;
    this.#path = path;
    return (this.#file = this.#exports.findFile(path.mount, this.counting.writeScratch(absolute)));
  }

  #accountOf({ process, uid }: Call<Process>, file: Address): Account {
    // This forgets the notes of a file that was idle, so it must come before they are written.
    if (file !== 0) this.#exports.useFile(file);
    const notes = file === 0 ? undefined : this.#notes.of(file);
    // The kernel's own requests, such as `release`, carry zeros for both thread and user.
    if (!process) return uid === 0 ? (notes?.lastAccount ?? this.#accounts.agent) : this.#accounts.anonymous(uid);
    this.processes.touch(process);
    if (process.account?.uid !== uid) process.account = this.#accounts.make(process, uid);
    if (notes) notes.lastAccount = process.account;
    return process.account;
  }

  #callerOf(mount: number, account: Account): Address {
    if (account !== this.#account || mount !== this.#mount) this.#fillCaller(this.#caller, mount, account);
    this.#account = account;
    this.#mount = mount;
    return this.#caller;
  }

  #fillCaller(caller: Address, mount: number, account: Account): void {
    const { process, ownerId } = account;
    const scope = this.#interval.scopeOf(mount, account);
    const row = this.#interval.rowOf(scope, process);
    const coverage = process ? this.#coverages.of(process) : 0;
    const pausedUntilMs = Math.max(this.#pauses.endMs, process?.stoppedMs ?? -Infinity);
    this.#exports.setCaller(caller, scope.address, row, coverage, process?.pid ?? 0, ownerId, pausedUntilMs);
  }
}
