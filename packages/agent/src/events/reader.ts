/** The reading end of a ring. Only the aggregating worker uses it. */
import * as L from './layout.ts';
import { mergeByTime } from './merge.ts';

/** A writer that was stopped in the middle of a change would otherwise be waited for for ever. */
const SNAPSHOT_TRIES = 1000;

export interface CallerRecord {
  threadId: number;
  uid: number;
  pid: number;
  parent: number;
  signature: number;
  /** Reads the process's name. It is valid only while the record is being handled. */
  command: () => Uint8Array;
  /** Its variables that name a job or a rank, as in /proc, where the engine knows them. Otherwise /proc is read. */
  environment?: string;
}

/** Calls of the current caller on the current subject, which met a full ring. */
export interface RingTotals {
  operation: number;
  count: number;
  bytes: number;
  seconds: number;
  errors: number;
}

export interface RingEvent {
  operation: number;
  /** On the shared clock. */
  endMs: number;
  seconds: number;
  /** Bytes moved, or minus errno. */
  result: number;
  handle: number;
  offset: number;
  requested: number;
}

/** Takes the records of one ring. The objects that it is given are used again for the next record. */
export interface RingConsumer {
  caller(caller: CallerRecord): void;
  /** `name` has one character per byte. `cut` says that its start is missing. */
  subject(name: string, cut: boolean): void;
  event(event: RingEvent): void;
  totals(totals: RingTotals): void;
  /** The subject has other contents now. */
  replaced(): void;
  /** The subject before this one was renamed to this one. It says all that `replaced` does. */
  renamed(): void;
}

export class RingReader {
  readonly #ring: L.RingViews;
  readonly #consumer: RingConsumer;
  readonly #snapshot = new Float64Array(L.TOTALS_LENGTH);
  readonly #event: RingEvent = { operation: 0, endMs: 0, seconds: 0, result: 0, handle: 0, offset: 0, requested: 0 };
  readonly #caller: CallerRecord;
  #callerAt = 0;
  #head: number;
  #base = 0;
  /** When the first unread event ended; infinite if there is none. */
  nextMs = Infinity;

  constructor(ring: L.RingViews, consumer: RingConsumer) {
    this.#ring = ring;
    this.#consumer = consumer;
    this.#head = ring.header[L.CURSOR]!;
    const command = (): Uint8Array => {
      const start = (this.#callerAt + L.COMMAND_WORD) * 4;
      return ring.bytes.subarray(start, start + ring.words[this.#callerAt + L.COMMAND_LENGTH_WORD]!);
    };
    this.#caller = { threadId: 0, uid: 0, pid: 0, parent: 0, signature: 0, command };
  }

  get mount(): number {
    return this.#ring.mount;
  }

  /** Looks for records that were written since the last call. */
  refresh(): void {
    this.#head = Atomics.load(this.#ring.header, L.HEAD);
    this.#base = this.#ring.header[L.BASE]!;
    this.readUntil(-Infinity);
  }

  /** Hands on the events that ended by `limitMs`, and returns their number. */
  readUntil(limitMs: number): number {
    const { header, words, reals, bytes, ledger, slots } = this.#ring;
    const event = this.#event;
    let count = 0;
    // CURSOR moves before a record is handed on, so one that kills the worker does not kill the next as well.
    for (let cursor = header[L.CURSOR]!; cursor !== this.#head;) {
      const slot = (cursor - this.#base) & (slots - 1);
      const at = slot * L.SLOT_WORDS;
      const kind = words[at]!;
      if (kind >= 0) {
        const real = slot * L.SLOT_REALS;
        event.endMs = reals[real + L.END_MS]!;
        if (event.endMs > limitMs) {
          this.nextMs = event.endMs;
          return count;
        }
        event.operation = kind;
        event.seconds = reals[real + L.DURATION_SECONDS]!;
        event.result = reals[real + L.RESULT]!;
        event.handle = reals[real + L.HANDLE]!;
        event.offset = reals[real + L.OFFSET]!;
        event.requested = words[at + L.REQUESTED_WORD]!;
        // A thread is stopped only on entering a function or repeating a loop: these two steps go together.
        L.addToTotals(ledger, kind, event.seconds, event.result);
        header[L.CURSOR] = cursor = (cursor + 1) | 0;
        this.#consumer.event(event);
        count++;
      } else if (kind === L.CALLER_RECORD) {
        header[L.CURSOR] = cursor = (cursor + 1) | 0;
        this.#readCaller(at);
      } else if (kind === L.REPLACED_RECORD || kind === L.RENAMED_RECORD) {
        header[L.CURSOR] = cursor = (cursor + 1) | 0;
        if (kind === L.RENAMED_RECORD) this.#consumer.renamed();
        else this.#consumer.replaced();
      } else {
        const length = words[at + L.LENGTH_WORD]!;
        const start = (at + L.PATH_WORD) * 4;
        header[L.CURSOR] = cursor = (cursor + L.subjectSlots(length)) | 0;
        this.#consumer.subject(bytes.toString('latin1', start, start + length), kind === L.CUT_SUBJECT_RECORD);
      }
    }
    this.nextMs = Infinity;
    return count;
  }

  /** Gives the slots that were read back to the writer. */
  release(): void {
    const { header } = this.#ring;
    if (header[L.TAIL] !== header[L.CURSOR]) Atomics.store(header, L.TAIL, header[L.CURSOR]!);
  }

  /** The totals that had no slot, since the last call. The array is used again. */
  takeOverflow(): Float64Array {
    const { header, overflow, taken, ledger } = this.#ring;
    const totals = this.#snapshot;
    for (let tries = 0; tries < SNAPSHOT_TRIES; tries++) {
      const version = Atomics.load(header, L.OVERFLOW_VERSION);
      totals.set(overflow);
      if (version % 2 === 0 && version === Atomics.load(header, L.OVERFLOW_VERSION)) break;
    }
    for (let at = 0; at < totals.length; at++) {
      const total = totals[at]!;
      totals[at] = total - taken[at]!;
      ledger[at]! += totals[at]!;
      taken[at] = total;
    }
    return totals;
  }

  /** What a dead worker had read for the interval `number`, and never reported. */
  inheritedTotals(number: number): Float64Array {
    if (this.#ring.header[L.LEDGER_INTERVAL] !== (number | 0)) this.beginInterval(number);
    return this.#ring.ledger;
  }

  /** All that was read so far has been reported. */
  beginInterval(number: number): void {
    this.#ring.ledger.fill(0);
    this.#ring.header[L.LEDGER_INTERVAL] = number;
  }

  #readCaller(at: number): void {
    const { words } = this.#ring;
    const caller = this.#caller;
    caller.threadId = words[at + L.THREAD_WORD]!;
    caller.uid = words[at + L.UID_WORD]! >>> 0;
    caller.pid = words[at + L.PID_WORD]!;
    caller.parent = words[at + L.PARENT_WORD]!;
    caller.signature = words[at + L.SIGNATURE_WORD]!;
    this.#callerAt = at;
    this.#consumer.caller(caller);
  }
}

/**
 * Hands on the events of all rings that ended by `limitMs`, oldest first, and returns their number. `limitMs` must
 * not lie in the future: an event is in its ring before the program can make its next call, so whatever came before
 * an event that has ended is already there to be seen.
 */
export function readInOrder(readers: readonly RingReader[], limitMs: number): number {
  for (const reader of readers) reader.refresh();
  const count = mergeByTime(readers, limitMs);
  for (const reader of readers) reader.release();
  return count;
}
