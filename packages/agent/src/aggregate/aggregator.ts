/** Turns the records of the rings into the tables of an interval. */
import { encodeScopes } from '@iofs-ts/core/codec';
import { type Classifier, createClassifier } from '@iofs-ts/core/model/classifier';
import { Op } from '@iofs-ts/core/operations';
import type { CallerRecord, RingConsumer, RingEvent, RingTotals } from '../events/reader.ts';
import type { Signals } from '../events/signals.ts';
import type { Access } from './activity.ts';
import { Files, type KnownFile } from './files.ts';
import { Interval } from './interval.ts';
import { CUT_MARK } from './paths.ts';
import { type Origin, type Process, Processes } from './processes.ts';
import type { ScopeTally } from './scope-tally.ts';
import { CONTINUATION, PAGE_BYTES } from './stream.ts';
import type { AggregatorSettings, IntervalResult } from './messages.ts';
import type { Trace } from './trace.ts';
import { Users } from './users.ts';

const { read: READ, write: WRITE } = Op;
const SWEEP_EVERY_MS = 30_000;

/** A ring's current caller and subject. Both are unknown for the records that a dead worker left behind. */
interface RingContext {
  readonly mount: number;
  threadId: number;
  uid: number;
  process: Process | undefined;
  name: string | undefined;
  file: KnownFile | undefined;
}

export class Aggregator {
  readonly #settings: AggregatorSettings;
  readonly #files: Files;
  readonly #processes: Processes;
  readonly #users: Users;
  readonly #classifier: Classifier | undefined;
  readonly #trace: Trace | undefined;
  readonly #agent: Origin;
  readonly #access: Access = { bytes: 0, seconds: 0, pattern: 0, misaligned: false, rereadBytes: 0 };
  #anonymous: Origin;
  #interval: Interval;
  #sweptMs = 0;

  constructor(settings: AggregatorSettings, signals: Signals, trace?: Trace) {
    this.#settings = settings;
    this.#files = new Files(settings.mounts.length);
    this.#processes = new Processes(signals);
    this.#users = new Users(settings.user);
    this.#classifier = settings.model && createClassifier(settings.model);
    this.#trace = trace;
    this.#anonymous = this.#agent = this.#makeOrigin(undefined, this.#users.ownUid);
    this.#interval = new Interval(settings.mounts, this.#agent);
  }

  /** One for each ring. */
  consumer(mount: number): RingConsumer {
    const ring: RingContext = { mount, threadId: 0, uid: 0, process: undefined, name: undefined, file: undefined };
    return {
      caller: (caller: CallerRecord) => {
        ring.threadId = caller.threadId;
        ring.uid = caller.uid;
        ring.process = caller.threadId === 0 ? undefined : this.#processes.meet(caller);
      },
      subject: (name, cut) => {
        ring.name = cut ? CUT_MARK + name : name;
        ring.file = undefined;
      },
      event: (event) => this.#add(ring, event),
      totals: (totals) => this.#addTotals(ring, totals),
      replaced: () => {
        const file = this.#fileOf(ring);
        if (file) this.#files.forgetReadings(file);
      },
    };
  }

  /** Call it before each pass over the rings. */
  setTime(nowMs: number): void {
    this.#processes.nowMs = nowMs;
    if (nowMs - this.#sweptMs < SWEEP_EVERY_MS) return;
    this.#sweptMs = nowMs;
    this.#processes.forgetIdle();
    this.#files.setTime(nowMs);
  }

  addTotals(mount: number, totals: Float64Array): void {
    this.#interval.addTotals(mount, totals);
  }

  endInterval(): IntervalResult {
    const interval = this.#interval;
    const { lostEvents, requests, faults } = interval;
    const scopes = interval.finish(this.#classifier?.names ?? []);
    const idle = scopes.length + requests + faults === 0;
    this.#interval = new Interval(this.#settings.mounts, this.#agent);
    return { scopes: encodeScopes(scopes), idle, lostEvents, requests, faults };
  }

  #add(ring: RingContext, event: RingEvent): void {
    const { operation, seconds, result } = event;
    const interval = this.#interval;
    const file = this.#fileOf(ring);
    const origin = this.#originOf(ring, file);
    const scope = interval.scope(ring.mount, origin);
    scope.operation(operation).addCall(seconds, result);
    let access: Access | undefined;
    if (file) {
      if (ring.process) file.lastOrigin = origin;
      if (result >= 0) {
        if (operation === READ || operation === WRITE) access = this.#judge(ring.threadId, event, file, origin, scope);
        else this.#files.noteCall(file, operation);
      }
      const row = interval.file(scope, file.name);
      row.addCall(operation, seconds, result, access);
      if (origin.process) {
        const moved = access ? result : 0;
        interval.addShare(
          row,
          origin.process.pid,
          operation === READ ? moved : 0,
          operation === WRITE ? moved : 0,
          seconds,
        );
      }
      this.#trace?.add(event, file);
    } else {
      interval.lostEvents++;
      scope.otherFiles.addCall(operation, seconds, result, undefined);
    }
    interval.process(scope, origin.process).addCall(operation, seconds, result, access);
  }

  #addTotals(ring: RingContext, { operation, count, bytes, seconds, errors }: RingTotals): void {
    const interval = this.#interval;
    const file = this.#fileOf(ring);
    const origin = this.#originOf(ring, file);
    const scope = interval.scope(ring.mount, origin);
    const row = file && interval.file(scope, file.name);
    interval.lostEvents += count;
    scope.operation(operation).addTotals(count, bytes, seconds, errors);
    (row ?? scope.otherFiles).addTotals(operation, count, bytes, seconds, errors);
    interval.process(scope, origin.process).addTotals(operation, count, bytes, seconds, errors);
    if (!row || !origin.process) return;
    const [read, written] = [operation === READ ? bytes : 0, operation === WRITE ? bytes : 0];
    interval.addShare(row, origin.process.pid, read, written, seconds);
  }

  #judge(threadId: number, event: RingEvent, file: KnownFile, origin: Origin, scope: ScopeTally): Access {
    const { operation, offset, result, seconds } = event;
    const access = this.#access;
    const tally = scope.accesses(operation);
    const stream = this.#files.stream(file, threadId, event);
    access.bytes = result;
    access.seconds = seconds;
    access.pattern = stream.advance(
      event,
      file,
      operation === READ ? this.#settings.maxReadBytes : this.#settings.maxWriteBytes,
      this.#settings.maxReadBytes,
    );
    access.misaligned = result > 0 && offset % PAGE_BYTES !== 0;
    access.rereadBytes = 0;
    if (result > 0) {
      if (operation === READ) access.rereadBytes = this.#files.noteRead(file, origin.owner, offset, result);
      else this.#files.noteWrite(file, offset, result);
    }
    tally.add(access);
    if (access.pattern !== CONTINUATION) {
      stream.sizedIn = tally.id;
      if (this.#classifier) {
        tally.addClass(this.#classifier.classify(operation === READ ? 'read' : 'write', result, seconds));
      }
    } else if (stream.sizedIn === tally.id) {
      tally.resize(offset - stream.offset, stream.end - stream.offset);
    }
    return access;
  }

  #fileOf(ring: RingContext): KnownFile | undefined {
    if (ring.name !== undefined) ring.file = this.#files.find(ring.mount, ring.name, ring.file);
    return ring.file;
  }

  #originOf({ process, uid }: RingContext, file: KnownFile | undefined): Origin {
    if (process) {
      this.#processes.touch(process);
      if (process.origin?.uid !== uid) process.origin = this.#makeOrigin(process, uid);
      return process.origin;
    }
    // The kernel's own requests, such as `release`, carry zeros for both thread and user.
    if (uid === 0) return file?.lastOrigin ?? this.#agent;
    if (this.#anonymous.uid !== uid) this.#anonymous = this.#makeOrigin(undefined, uid);
    return this.#anonymous;
  }

  #makeOrigin(process: Process | undefined, uid: number): Origin {
    const user = this.#users.name(uid);
    const job = process?.identity?.job ?? this.#settings.job;
    return { process, uid, user, job, owner: `${user}\0${job ?? ''}` };
  }
}
