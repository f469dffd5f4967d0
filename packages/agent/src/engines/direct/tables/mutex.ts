const FREE = 0;
const HELD = 1;
const CONTENDED = 2;
const SPINS = 200;

/** A lock between threads. It is never held across a system call, so a short spin nearly always gets it. */
export class Mutex {
  readonly #word: Int32Array;
  #mine = false;

  constructor(memory: SharedArrayBuffer) {
    this.#word = new Int32Array(memory);
  }

  lock(): void {
    let spins = SPINS;
    while (spins > 0 && Atomics.compareExchange(this.#word, 0, FREE, HELD) !== FREE) spins--;
    if (spins === 0) {
      while (Atomics.exchange(this.#word, 0, CONTENDED) !== FREE) Atomics.wait(this.#word, 0, CONTENDED);
    }
    this.#mine = true;
  }

  /** Does nothing unless this thread holds the lock, so it is safe after an exception. */
  unlock(): void {
    if (!this.#mine) return;
    this.#mine = false;
    if (Atomics.exchange(this.#word, 0, FREE) === CONTENDED) Atomics.notify(this.#word, 0, 1);
  }
}
