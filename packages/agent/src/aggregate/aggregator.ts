/** Turns the records of the rings into the tables of an interval. */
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
import { Place } from './place.ts';
import { type Origin, type Process, Processes } from './processes.ts';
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
  readonly place = new Place();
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
    if (this.name === this.previousName) return;
    this.file = undefined;
    this.place.moved = true;
    this.#aggregator.files.tidy();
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
  readonly files = new Files();
  readonly #origins: Origins;
  readonly #judge: Judge;
  readonly #lender: Lender;
  readonly #trace: Trace | undefined;
  readonly #pauses: Pauses | undefined;
  readonly #interval: Interval;
  readonly #call: RingTotals = { operation: 0, count: 1, bytes: 0, seconds: 0, errors: 0 };
  #sweptMs = 0;

  constructor(settings: AggregatorSettings, signals: Signals, { trace, pauses, lender }: AggregatorParts = {}) {
    this.processes = new Processes(signals);
    this.#origins = new Origins(settings);
    this.#lender = lender ?? new Lender();
    this.#trace = trace;
    this.#pauses = pauses;
    this.#interval = new Interval(settings.mounts, this.#origins.agent);
    this.#judge = new Judge(settings, this.#interval.tallies);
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
    this.files.setTime(nowMs);
  }

  endPass(): void {
    this.#lender.publish(this.#interval);
  }

  addTotals(mount: number, totals: Float64Array): void {
    this.#interval.addTotals(mount, totals);
  }

  endInterval(): IntervalResult {
    this.#lender.endInterval(this.#interval);
    return this.#interval.finish(this.#judge.classifier?.names ?? []);
  }

  addEvent(ring: Consumer, event: RingEvent): void {
    const { operation, result } = event;
    const interval = this.#interval;
    const { place } = ring;
    const startMs = event.endMs - event.seconds * 1000;
    const { process } = ring;
    const mayHavePaused = (this.#pauses && startMs < this.#pauses.endMs) || (process && startMs < process.stoppedMs);
    const timed = !mayHavePaused || !this.#wasPaused(process, event, startMs);
    const file = this.#fileOf(ring);
    const origin = this.#originOf(ring, file);
    const transfers = result >= 0 && (operation === READ || operation === WRITE);
    interval.locate(place, ring.mount, origin, file, transfers && result > 0);
    if (!timed) interval.pausedCalls++;
    if (file) this.#trace?.add(event, startMs, file);
    if (!file || !transfers) {
      this.#addCall(event, timed, file, place);
    } else if (this.#lender.takes(file)) {
      this.#lender.forward(event, timed, ring.threadId, file, origin, place.scope);
    } else {
      interval.list(place);
      this.#judge.judge(event, timed, ring.threadId, file, origin.owner, place);
    }
  }

  addCallerTotals(ring: Consumer, totals: RingTotals): void {
    const interval = this.#interval;
    const { place } = ring;
    const file = this.#fileOf(ring);
    interval.locate(place, ring.mount, this.#originOf(ring, file), file, totals.bytes > 0);
    interval.lostEvents += totals.count;
    place.scope.operation(totals.operation).addTotals(totals);
    interval.tallies.addTotals(place.file, place.share, totals);
    interval.tallies.addTotals(place.process, 0, totals);
  }

  /** The ring's subject has other contents now: those of `fromName`, if that is known. */
  replace(ring: Consumer, fromName: string | undefined): void {
    const interval = this.#interval;
    const from = fromName === undefined ? undefined : this.files.find(ring.mount, fromName, undefined);
    const to = this.#fileOf(ring);
    if (to) this.#lender.noteCall(to, Op.truncate);
    if (!from || !to) return;
    const origin = this.#originOf(ring, undefined);
    interval.addRename(interval.scope(ring.mount, origin), from.name, to.name);
    this.#lender.recall(from);
    this.#lender.recall(to);
    const rewritten = to.inheritWritten(from, origin.owner);
    // A file is stored only with the ranges of its last origin.
    to.lastOrigin ??= origin;
    if (rewritten === 0) return;
    const place = new Place();
    interval.locate(place, ring.mount, origin, from, false);
    place.scope.accesses(WRITE).repeatedBytes += rewritten;
    interval.tallies.addRewritten(place.file, rewritten);
    interval.tallies.addRewritten(place.process, rewritten);
  }

  /** Any call but a successful read or write of a known file. */
  #addCall(event: RingEvent, timed: boolean, file: KnownFile | undefined, place: Place): void {
    const { operation, result } = event;
    const { tallies } = this.#interval;
    const call = this.#call;
    call.operation = operation;
    call.bytes = result > 0 ? result : 0;
    call.seconds = event.seconds;
    call.errors = result < 0 ? 1 : 0;
    place.scope.operation(operation).addCall(event, timed);
    tallies.addCall(place.file, place.share, call);
    tallies.addCall(place.process, 0, call);
    if (!file) this.#interval.lostEvents++;
    else if (result >= 0) this.#lender.noteCall(file, operation);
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
    if (ring.name === undefined) return undefined;
    const file = this.files.find(ring.mount, ring.name, ring.file);
    // Here and below: storing a reference costs more than comparing it.
    if (file !== ring.file) ring.file = file;
    return file;
  }

  #originOf({ process, uid }: Consumer, file: KnownFile | undefined): Origin {
    if (!process) {
      // The kernel's own requests, such as `release`, carry zeros for both thread and user.
      return uid === 0 ? (file?.lastOrigin ?? this.#origins.agent) : this.#origins.anonymous(uid);
    }
    this.processes.touch(process);
    if (process.origin?.uid !== uid) process.origin = this.#origins.make(process, uid);
    if (file && file.lastOrigin !== process.origin) file.lastOrigin = process.origin;
    return process.origin;
  }
}
