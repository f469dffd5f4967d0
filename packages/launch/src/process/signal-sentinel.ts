/**
 * Tells a signal to the whole process group from one to this process alone. The witness is a process in the same group
 * that blocks every signal, so that /proc shows those that it was sent. Only a new one shows none again.
 */
import { closeSync, readFileSync } from 'node:fs';
import { killAndReap, startProcess } from '@iofs-ts/linux/processes';
import { CATCHABLE_SIGNALS, setOf, type SignalSet } from '@iofs-ts/linux/signals';
import { socketPair } from '@iofs-ts/linux/sockets';

export class SignalSentinel {
  /** It reads this socket, and so ends when this process does, however that comes about. */
  readonly #lifeline = socketPair();
  #pid = this.#start();

  /** The signals that it has been sent since the last call. */
  take(): SignalSet {
    if (this.#pid !== undefined && this.#pending() === 0n) return 0n;
    // For a moment there are two, so that no signal passes unseen.
    const next = this.#start();
    const seen = this.#pending();
    if (this.#pid !== undefined) killAndReap(this.#pid);
    this.#pid = next;
    return seen;
  }

  dismiss(): void {
    if (this.#pid !== undefined) killAndReap(this.#pid);
    for (const fd of this.#lifeline) closeSync(fd);
  }

  #start(): number | undefined {
    const [fd] = this.#lifeline;
    const blocked = setOf(CATCHABLE_SIGNALS);
    const pid = startProcess(['/bin/cat'], [], { standard: [fd, fd, fd], inherit: [], blocked });
    // Without a witness, a signal may arrive twice, but is never lost.
    return pid > 0 ? pid : undefined;
  }

  #pending(): SignalSet {
    try {
      return BigInt(`0x${/^ShdPnd:\s*(\w+)/m.exec(readFileSync(`/proc/${this.#pid}/status`, 'latin1'))![1]}`);
    } catch {
      // There is none, or the job has used up the descriptors.
      return 0n;
    }
  }
}
