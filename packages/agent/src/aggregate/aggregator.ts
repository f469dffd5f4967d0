/** Turns the records of the rings into the tables of an interval. */
import { encodeScopes } from '@iofs-ts/core/codec';
import { Op } from '@iofs-ts/core/operations';
import type { CallerRecord, RingConsumer, RingEvent, RingTotals } from '../events/reader.ts';
import type { Signals } from '../events/signals.ts';
import { Files } from './files.ts';
import { Interval } from './interval.ts';
import { Judge } from './judge.ts';
import type { KnownFile } from './known-file.ts';
import type { AggregatorSettings, IntervalResult } from './messages.ts';
import { Origins } from './origins.ts';
import { CUT_MARK } from './paths.ts';
import { type Origin, type Process, Processes } from './processes.ts';
import type { ScopeTally } from './scope-tally.ts';
import { Lender } from './spread/lender.ts';
import type { Pauses } from './time/pauses.ts';
import type { Trace } from './trace.ts';

const { read: READ, write: WRITE } = Op;
const SWEEP_EVERY_MS = 30_000;

/** A ring's current caller and subject. Both are unknown for the records that a dead worker left behind. */
class Consumer implements RingConsumer {
  readonly mount: number;
  threadId = 0;
  uid = 0;
  process: Process | undefined;
  name: string | undefined;
  previousName: string | undefined;
  file: KnownFile | undefined;
  readonly #aggregator: Aggregator;

  constructor(aggregator: Aggregator, mount: number) {
    this.#aggregator = aggregator;
    this.mount = mount;
  }

  caller(caller: CallerRecord): void {
    this.threadId = caller.threadId;
    this.uid = caller.uid;
    this.process = caller.threadId === 0 ? undefined : this.#aggregator.processes.meet(caller);
  }

  subject(name: string, cut: boolean): void {
    this.previousName = this.name;
    this.name = cut ? CUT_MARK + name : name;
    this.file = undefined;
  }

  event(event: RingEvent): void {
    this.#aggregator.addEvent(this, event);
  }

  totals(totals: RingTotals): void {
    this.#aggregator.addCallerTotals(this, totals);
  }

  replaced(): void {
    this.#aggregator.replace(this, undefined);
  }

  renamed(): void {
    if (this.previousName !== this.name) this.#aggregator.replace(this, this.previousName);
  }
}

export interface AggregatorParts {
  trace?: Trace;
  pauses?: Pauses;
  lender?: Lender;
}

export class Aggregator {
  readonly processes: Processes;
  readonly #mounts: readonly string[];
  readonly #files: Files;
  readonly #origins: Origins;
  readonly #judge: Judge;
  readonly #lender: Lender;
  readonly #trace: Trace | undefined;
  readonly #pauses: Pauses | undefined;
  #interval: Interval;
  #sweptMs = 0;

  constructor(settings: AggregatorSettings, signals: Signals, { trace, pauses, lender }: AggregatorParts = {}) {
    this.processes = new Processes(signals);
    this.#mounts = settings.mounts;
    this.#files = new Files(settings.mounts.length);
    this.#origins = new Origins(settings);
    this.#judge = new Judge(settings);
    this.#lender = lender ?? new Lender();
    this.#trace = trace;
    this.#pauses = pauses;
    this.#interval = new Interval(this.#mounts, this.#origins.agent);
  }

  /** One for each ring. */
  consumer(mount: number): RingConsumer {
    return new Consumer(this, mount);
  }

  beginPass(nowMs: number): void {
    this.processes.nowMs = nowMs;
    if (nowMs - this.#sweptMs < SWEEP_EVERY_MS) return;
    this.#sweptMs = nowMs;
    this.processes.forgetIdle();
    this.#files.setTime(nowMs);
  }

  endPass(): void {
    this.#lender.publish(this.#interval);
  }

  addTotals(mount: number, totals: Float64Array): void {
    this.#interval.addTotals(mount, totals);
  }

  endInterval(): IntervalResult {
    const interval = this.#interval;
    this.#lender.endInterval(interval);
    const { lostEvents, requests, faults, pausedCalls } = interval;
    const scopes = interval.finish(this.#judge.classifier?.names ?? []);
    const idle = scopes.length + requests + faults === 0;
    this.#interval = new Interval(this.#mounts, this.#origins.agent);
    return { scopes: encodeScopes(scopes), idle, lostEvents, requests, faults, pausedCalls };
  }

  addEvent(ring: Consumer, event: RingEvent): void {
    const { operation, result } = event;
    const startMs = event.endMs - event.seconds * 1000;
    const timed = !this.#wasPaused(ring.process, event, startMs);
    const file = this.#fileOf(ring);
    const origin = this.#originOf(ring, file);
    const scope = this.#interval.scope(ring.mount, origin);
    if (!timed) this.#interval.pausedCalls++;
    if (file) this.#trace?.add(event, startMs, file);
    if (!file || result < 0 || (operation !== READ && operation !== WRITE)) {
      this.#addCall(event, timed, file, origin, scope);
    } else if (this.#lender.takes(file)) {
      this.#lender.forward(event, timed, ring.threadId, file, origin, scope);
    } else {
      const interval = this.#interval;
      const access = this.#judge.judge(event, timed, ring.threadId, file, origin.owner, scope);
      const row = interval.file(scope, file);
      row.addAccess(operation, access).addExtent(access);
      interval.share(row, origin.process, result > 0)?.add(operation, 1, result, event.seconds, 0);
      interval.process(scope, origin.process).addAccess(operation, access);
    }
  }

  addCallerTotals(ring: Consumer, { operation, count, bytes, seconds, errors }: RingTotals): void {
    const interval = this.#interval;
    const file = this.#fileOf(ring);
    const origin = this.#originOf(ring, file);
    const scope = interval.scope(ring.mount, origin);
    const row = file && interval.file(scope, file);
    interval.lostEvents += count;
    scope.operation(operation).addTotals(count, bytes, seconds, errors);
    (row ?? scope.otherFiles).addTotals(operation, count, bytes, seconds, errors);
    interval.process(scope, origin.process).addTotals(operation, count, bytes, seconds, errors);
    if (row) interval.share(row, origin.process, bytes > 0)?.add(operation, count, bytes, seconds, errors);
  }

  /** The ring's subject has other contents now: those of `fromName`, if that is known. */
  replace(ring: Consumer, fromName: string | undefined): void {
    const interval = this.#interval;
    const from = fromName === undefined ? undefined : this.#files.find(ring.mount, fromName, undefined);
    const to = this.#fileOf(ring);
    if (to) this.#lender.noteCall(to, Op.truncate);
    if (!from || !to) return;
    const origin = this.#originOf(ring, undefined);
    const scope = interval.scope(ring.mount, origin);
    interval.addRename(scope, from.name, to.name);
    this.#lender.recall(from);
    this.#lender.recall(to);
    const rewritten = to.inheritWritten(from, origin.owner);
    if (rewritten === 0) return;
    scope.accesses(WRITE).repeatedBytes += rewritten;
    interval.file(scope, from).traffic(WRITE).repeatedBytes += rewritten;
    interval.process(scope, origin.process).traffic(WRITE).repeatedBytes += rewritten;
  }

  /** Any call but a successful read or write of a known file. */
  #addCall(event: RingEvent, timed: boolean, file: KnownFile | undefined, origin: Origin, scope: ScopeTally): void {
    const { operation, seconds, result } = event;
    const interval = this.#interval;
    scope.operation(operation).addCall(seconds, result, timed);
    interval.process(scope, origin.process).addCall(operation, seconds, result);
    if (!file) {
      interval.lostEvents++;
      scope.otherFiles.addCall(operation, seconds, result);
      return;
    }
    if (result >= 0) this.#lender.noteCall(file, operation);
    const row = interval.file(scope, file);
    row.addCall(operation, seconds, result);
    interval.share(row, origin.process, false)?.add(operation, 1, 0, seconds, result < 0 ? 1 : 0);
  }

  /** If so, it also shortens the event. */
  #wasPaused(process: Process | undefined, event: RingEvent, startMs: number): boolean {
    const pauses = this.#pauses;
    if (pauses && startMs < pauses.endMs && pauses.correct(event)) return true;
    if (!process || startMs >= process.stoppedMs || event.endMs < process.stoppedMs) return false;
    event.seconds = Math.max(0, process.runningMs - startMs) / 1000;
    return true;
  }

  #fileOf(ring: Consumer): KnownFile | undefined {
    if (ring.name !== undefined) ring.file = this.#files.find(ring.mount, ring.name, ring.file);
    return ring.file;
  }

  #originOf({ process, uid }: Consumer, file: KnownFile | undefined): Origin {
    if (!process) {
      // The kernel's own requests, such as `release`, carry zeros for both thread and user.
      return uid === 0 ? (file?.lastOrigin ?? this.#origins.agent) : this.#origins.anonymous(uid);
    }
    this.processes.touch(process);
    if (process.origin?.uid !== uid) process.origin = this.#origins.make(process, uid);
    if (file) file.lastOrigin = process.origin;
    return process.origin;
  }
}
