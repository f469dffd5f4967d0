/** The memory through which the first worker feeds one borrower: a single writer, a single reader, and nothing dropped. */

/** A record is eight reals. The first is a tally's number for a read or write, or one of these. */
export const RECORD_REALS = 8;
/** The next message on the port is due. */
export const MESSAGE_RECORD = -1;
/** `[kind, loan, account]`: makes the next tally. */
export const TALLY_RECORD = -2;
/** `[kind, loan, operation]`: a successful call that bears on what is remembered of the file. */
export const NOTE_RECORD = -3;

export const OPERATION = 1;
export const THREAD = 2;
export const SECONDS = 3;
export const RESULT = 4;
export const HANDLE = 5;
export const OFFSET = 6;
export const REQUESTED = 7;
/** Added to the operation of a call whose latency is unknown. */
export const UNTIMED = 256;

const RECORDS = 1 << 15;
/** Each end tells the other of its progress this often. Waking a thread is a system call. */
export const BURST_RECORDS = 2048;
/** Words of the header. The writer's and the reader's lie on different cache lines. */
const HEAD = 0;
const TAIL = 32;
const STATE = 33;
const HEADER_BYTES = 256;
/** A change of state can fall between a look at it and the wait. */
const RECHECK_MS = 500;

export const STARTING = 0;
export const READY = 1;
export const ENDED = 2;

export class Queue {
  readonly memory: SharedArrayBuffer;
  readonly reals: Float64Array;
  readonly #header: Int32Array;
  /** This end's position, and the last that the writer published. */
  #position = 0;
  #published = 0;
  /** The writer found it full since this was last cleared. */
  filled = false;

  constructor(memory = new SharedArrayBuffer(HEADER_BYTES + RECORDS * RECORD_REALS * 8)) {
    this.memory = memory;
    this.#header = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.reals = new Float64Array(memory, HEADER_BYTES);
  }

  get state(): number {
    return Atomics.load(this.#header, STATE);
  }

  /** The borrower calls it once it listens. */
  start(): void {
    Atomics.compareExchange(this.#header, STATE, STARTING, READY);
  }

  /** Any thread: the borrower has ended, or is to end. */
  end(): void {
    Atomics.store(this.#header, STATE, ENDED);
    for (const word of [HEAD, TAIL]) Atomics.notify(this.#header, word);
  }

  /** Writer: returns where the next record goes in `reals`. */
  append(): number {
    if (((this.#position - this.#published) | 0) >= BURST_RECORDS) this.publish();
    return this.#advance();
  }

  /** Writer: hands over what was appended, and waits for room for the next burst. */
  publish(): void {
    if (this.#position === this.#published) return;
    Atomics.store(this.#header, HEAD, (this.#published = this.#position));
    Atomics.notify(this.#header, HEAD);
    if (this.#awaitBacklog(RECORDS - BURST_RECORDS)) this.filled = true;
  }

  /** Writer: waits until the borrower has dealt with all. */
  settle(): void {
    this.publish();
    this.#awaitBacklog(0);
  }

  /** Reader: gives back what it has taken, and waits for more. Returns how many records to take; 0 at the end. */
  awaitBurst(): number {
    const header = this.#header;
    Atomics.store(header, TAIL, this.#position);
    Atomics.notify(header, TAIL);
    while (this.state !== ENDED) {
      const waiting = (Atomics.load(header, HEAD) - this.#position) | 0;
      if (waiting > 0) return Math.min(waiting, BURST_RECORDS);
      Atomics.wait(header, HEAD, this.#position, RECHECK_MS);
    }
    return 0;
  }

  /** Reader: returns where the next record lies in `reals`. */
  take(): number {
    return this.#advance();
  }

  #advance(): number {
    const at = (this.#position & (RECORDS - 1)) * RECORD_REALS;
    this.#position = (this.#position + 1) | 0;
    return at;
  }

  /** Returns whether it had to wait. */
  #awaitBacklog(most: number): boolean {
    for (let waited = false; ; waited = true) {
      if (this.state === ENDED) throw new Error('a worker that it had lent files to has died');
      const tail = Atomics.load(this.#header, TAIL);
      if (((this.#position - tail) | 0) <= most) return waited;
      Atomics.wait(this.#header, TAIL, tail, RECHECK_MS);
    }
  }
}
