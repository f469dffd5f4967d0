/** Tells a call that the source made slow from one whose thread only lost its core. One instance per thread. */
import { bind, Memory } from '@iofs-ts/linux/ffi';

const getrusage = bind('getrusage', 'int', 2);
const RUSAGE_THREAD = 1;
/** `struct rusage` */
const Rusage = { voluntary: 128, involuntary: 136, bytes: 144 } as const;

export class Switches {
  readonly #usage = new Memory(Rusage.bytes);
  #voluntary = 0;
  #involuntary = 0;

  mark(): void {
    getrusage(RUSAGE_THREAD, this.#usage.address);
    this.#voluntary = this.#usage.view.getInt32(Rusage.voluntary, true);
    this.#involuntary = this.#usage.view.getInt32(Rusage.involuntary, true);
  }

  /** Whether the thread has been preempted since `mark`, and has never slept. */
  onlyPreempted(): boolean {
    const [voluntary, involuntary] = [this.#voluntary, this.#involuntary];
    this.mark();
    return this.#voluntary === voluntary && this.#involuntary !== involuntary;
  }
}
