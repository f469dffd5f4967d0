/** The reading end of a ring. Only the aggregating worker uses it. */
import { Call, type CallSink } from './call.ts';
import * as L from './layout.ts';
import { mergeByTime } from './merge.ts';
import { CUT_MARK, type Path } from './path.ts';
import { addToTotals } from './totals.ts';

/** A writer that was stopped in the middle of a change would otherwise be waited for for ever. */
const SNAPSHOT_TRIES = 1000;

export class RingReader {
  readonly #ring: L.RingViews;
  readonly #sink: CallSink;
  readonly #snapshot = new Float64Array(L.TOTALS_LENGTH);
  readonly #call = new Call();
  #previousPath: Path | undefined;
  #head: number;
  #base = 0;
  /** When the first unread event ended; infinite if there is none. */
  nextMs = Infinity;

  constructor(ring: L.RingViews, sink: CallSink) {
    this.#ring = ring;
    this.#sink = sink;
    this.#head = ring.header[L.CURSOR]!;
    this.#call.mount = ring.mount;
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
    const { header, words, float64s, bytes, ledger, slots } = this.#ring;
    const call = this.#call;
    let count = 0;
    // CURSOR moves before a record is handed on, so one that kills the worker does not kill the next as well.
    for (let cursor = header[L.CURSOR]!; cursor !== this.#head;) {
      const slot = (cursor - this.#base) & (slots - 1);
      const at = slot * L.SLOT_WORDS;
      const kind = words[at]!;
      if (kind >= 0) {
        const floatAt = slot * L.SLOT_FLOATS;
        call.endMs = float64s[floatAt + L.END_MS]!;
        if (call.endMs > limitMs) {
          this.nextMs = call.endMs;
          return count;
        }
        call.operation = kind;
        call.seconds = float64s[floatAt + L.DURATION_SECONDS]!;
        call.result = float64s[floatAt + L.RESULT]!;
        call.handle = float64s[floatAt + L.HANDLE]! | 0;
        call.offset = float64s[floatAt + L.OFFSET]!;
        call.requested = words[at + L.REQUESTED_WORD]!;
        // A thread is stopped only on entering a function or repeating a loop: these two steps go together.
        addToTotals(ledger, kind, call.seconds, call.result);
        header[L.CURSOR] = cursor = (cursor + 1) | 0;
        this.#sink.add(call);
        count++;
      } else if (kind === L.CALLER_RECORD) {
        header[L.CURSOR] = cursor = (cursor + 1) | 0;
        this.#readCaller(at);
      } else if (kind === L.REPLACED_RECORD || kind === L.RENAMED_RECORD) {
        header[L.CURSOR] = cursor = (cursor + 1) | 0;
        const isRename = kind === L.RENAMED_RECORD;
        if (!isRename || this.#previousPath !== call.path)
          this.#sink.replace(call, isRename ? this.#previousPath : undefined);
      } else {
        const length = words[at + L.LENGTH_WORD]!;
        const start = (at + L.PATH_WORD) * 4;
        header[L.CURSOR] = cursor = (cursor + L.pathSlots(length)) | 0;
        const name = (kind === L.CUT_PATH_RECORD ? CUT_MARK : '') + bytes.toString('latin1', start, start + length);
        this.#previousPath = call.path;
        if (name !== call.path?.name) call.path = { mount: call.mount, name };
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
    const { words, bytes } = this.#ring;
    const call = this.#call;
    const start = (at + L.COMMAND_WORD) * 4;
    call.threadId = words[at + L.THREAD_WORD]!;
    call.uid = words[at + L.UID_WORD]! >>> 0;
    if (call.threadId === 0) return void (call.process = undefined);
    call.process = this.#sink.meet({
      pid: words[at + L.PID_WORD]!,
      parent: words[at + L.PARENT_WORD]!,
      signature: words[at + L.SIGNATURE_WORD]!,
      command: bytes.subarray(start, start + words[at + L.COMMAND_LENGTH_WORD]!),
    });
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
