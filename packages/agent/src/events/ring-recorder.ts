/** The writing end of a ring. A caller and a path are written only when they differ from the ring's last. */
import { MAX_EVENT_PATH_BYTES, type Recorder } from './recorder.ts';
import { type Caller, Callers } from './callers.ts';
import { clockOriginMs } from './clock.ts';
import * as L from './layout.ts';
import type { RingHandle } from './ring-source.ts';
import { Signals } from './signals.ts';
import { addToTotals } from './totals.ts';

/** The worker sleeps until its interval ends, or a ring holds this much. Waking it is a system call. */
const WAKE_SLOTS = 4096;

class RingRecorder implements Recorder {
  readonly #ring: L.RingViews;
  readonly #signals: Signals;
  readonly #callers: Callers;
  readonly #originMs = clockOriginMs();
  readonly #wakeSlots: number;
  #head: number;
  #base: number;
  /** The position at which the worker was last woken, or the ring was last empty. */
  #wokenAt: number;

  #threadId = 0;
  #uid = 0;
  #sentCaller: Caller | undefined;
  #sentUid = 0;

  readonly #path = new Uint8Array(MAX_EVENT_PATH_BYTES);
  readonly #pathWords = new Int32Array(this.#path.buffer);
  #pathLength = 0;
  #pathRecord = L.PATH_RECORD;
  #pathSent = false;
  /** The last event met a full ring. */
  #overflowed = false;

  constructor(handle: RingHandle) {
    this.#ring = new L.RingViews(handle.memory);
    this.#signals = new Signals(handle.signals);
    this.#callers = new Callers(this.#signals);
    this.#wakeSlots = Math.min(WAKE_SLOTS, this.#ring.slots >> 2);
    // The ring may have served a thread that has ended.
    this.#head = this.#wokenAt = Atomics.load(this.#ring.header, L.HEAD);
    this.#base = Atomics.load(this.#ring.header, L.BASE);
  }

  caller(threadId: number, uid: number): void {
    this.#threadId = threadId;
    this.#uid = uid | 0;
    this.#ring.overflow[L.REQUESTS]! += 1;
  }

  setPath(bytes: Uint8Array, start: number, end: number): void {
    const path = this.#path;
    const length = Math.min(end - start, MAX_EVENT_PATH_BYTES);
    const record = length < end - start ? L.CUT_PATH_RECORD : L.PATH_RECORD;
    let difference = (length ^ this.#pathLength) | (record ^ this.#pathRecord);
    for (let from = end - length, to = 0; to < length; from++, to++) {
      const byte = bytes[from]!;
      difference |= byte ^ path[to]!;
      path[to] = byte;
    }
    if (difference === 0) return;
    this.#pathLength = length;
    this.#pathRecord = record;
    this.#pathSent = false;
  }

  call(operation: number, startMs: number, endMs: number, result: number): void {
    this.transfer(operation, startMs, endMs, result, 0, 0, 0);
  }

  transfer(
    operation: number,
    startMs: number,
    endMs: number,
    result: number,
    handle: number,
    offset: number,
    requested: number,
  ): void {
    const { header, words, float64s, slots } = this.#ring;
    const seconds = (endMs - startMs) / 1000;
    const sharedEndMs = endMs + this.#originMs;
    const caller = this.#callers.identify(this.#threadId, startMs + this.#originMs, sharedEndMs);

    const used = (this.#head - Atomics.load(header, L.TAIL)) | 0;
    if (used === 0) this.#rewind();
    const newCaller = caller !== this.#sentCaller || this.#uid !== this.#sentUid;
    this.#overflowed = used + 1 + (newCaller ? 1 : 0) + (this.#pathSent ? 0 : L.pathSlots(this.#pathLength)) > slots;
    if (this.#overflowed) {
      this.#overflow(operation, seconds, result);
      return;
    }
    if (newCaller) this.#writeCaller(caller);
    if (!this.#pathSent) this.#writePath();

    const slot = this.#take(1);
    words[slot * L.SLOT_WORDS] = operation;
    words[slot * L.SLOT_WORDS + L.REQUESTED_WORD] = requested;
    const at = slot * L.SLOT_FLOATS;
    float64s[at + L.END_MS] = sharedEndMs;
    float64s[at + L.DURATION_SECONDS] = seconds;
    float64s[at + L.RESULT] = result;
    float64s[at + L.HANDLE] = handle;
    float64s[at + L.OFFSET] = offset;
    Atomics.store(header, L.HEAD, this.#head);

    this.#signals.endDoze();
    if (((this.#head - this.#wokenAt) | 0) >= this.#wakeSlots) {
      this.#wokenAt = this.#head;
      this.#signals.ring();
    }
    if (!caller.introduced) {
      caller.introduced = true;
      this.#signals.introduce(caller.pid, caller.signature);
    }
  }

  replaced(moved: boolean): void {
    const { header, words, slots } = this.#ring;
    const used = (this.#head - Atomics.load(header, L.TAIL)) | 0;
    if (used + 1 + L.pathSlots(this.#pathLength) > slots) return;
    this.#writePath();
    words[this.#take(1) * L.SLOT_WORDS] = moved && !this.#overflowed ? L.RENAMED_RECORD : L.REPLACED_RECORD;
    // The reader may be a new one, and the next event will not find the ring empty.
    this.#sentCaller = undefined;
    Atomics.store(header, L.HEAD, this.#head);
  }

  fault(): void {
    this.#ring.overflow[L.FAULTS]! += 1;
  }

  /** The reader has nothing left, so BASE may move. It may also be a new reader, which knows no caller or path. */
  #rewind(): void {
    this.#ring.header[L.BASE] = this.#base = this.#wokenAt = this.#head;
    this.#sentCaller = undefined;
    this.#pathSent = false;
  }

  #take(count: number): number {
    const slot = (this.#head - this.#base) & (this.#ring.slots - 1);
    this.#head = (this.#head + count) | 0;
    return slot;
  }

  #writeCaller(caller: Caller): void {
    const { words, bytes } = this.#ring;
    const { command } = caller;
    const at = this.#take(1) * L.SLOT_WORDS;
    words[at] = L.CALLER_RECORD;
    words[at + L.THREAD_WORD] = caller.threadId;
    words[at + L.UID_WORD] = this.#uid;
    words[at + L.PID_WORD] = caller.pid;
    words[at + L.PARENT_WORD] = caller.parent;
    words[at + L.SIGNATURE_WORD] = caller.signature;
    words[at + L.COMMAND_LENGTH_WORD] = command.length;
    for (let index = 0; index < command.length; index++) bytes[(at + L.COMMAND_WORD) * 4 + index] = command[index]!;
    this.#sentCaller = caller;
    this.#sentUid = this.#uid;
  }

  #writePath(): void {
    const { words } = this.#ring;
    const pathWords = this.#pathWords;
    const length = this.#pathLength;
    const at = this.#take(L.pathSlots(length)) * L.SLOT_WORDS;
    words[at] = this.#pathRecord;
    words[at + L.LENGTH_WORD] = length;
    for (let word = 0; word * 4 < length; word++) words[at + L.PATH_WORD + word] = pathWords[word]!;
    this.#pathSent = true;
  }

  #overflow(operation: number, seconds: number, result: number): void {
    const { header, overflow } = this.#ring;
    Atomics.add(header, L.OVERFLOW_VERSION, 1);
    addToTotals(overflow, operation, seconds, result);
    Atomics.add(header, L.OVERFLOW_VERSION, 1);
  }
}

/** Call it in the thread that will use it. */
export function createRecorder(ring: RingHandle): Recorder {
  return new RingRecorder(ring);
}
