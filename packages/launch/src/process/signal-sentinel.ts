/**
 * Tells a signal to the whole process group from one to this process alone. The sentinel is a process in the same group
 * that blocks every signal, so that /proc shows those that it was sent as pending. To clear them, it is replaced by a
 * new one.
 */
import { closeSync, readFileSync } from 'node:fs';
import { killAndReap, startProcess } from '@iofs-ts/linux/processes';
import { CATCHABLE_SIGNALS, setOf, type SignalSet } from '@iofs-ts/linux/signals';
import { socketPair } from '@iofs-ts/linux/sockets';

export class SignalSentinel {
  /** The sentinel reads this socket, and so ends when this process does, however that comes about. */
  readonly #lifeline = socketPair();
  #pid = this.#start();

  /** The signals that the sentinel has been sent since the last call. */
  take(): SignalSet {
    if (this.#pid !== undefined && this.#pending() === 0n) return 0n;
    // The new sentinel starts before the old one ends, so that no signal passes unseen.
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
    // Without a sentinel, the command may get a signal twice, but none is lost.
    return pid > 0 ? pid : undefined;
  }

  #pending(): SignalSet {
    try {
      return BigInt(`0x${/^ShdPnd:\s*(\w+)/m.exec(readFileSync(`/proc/${this.#pid}/status`, 'latin1'))![1]}`);
    } catch {
      // There is no sentinel, or the job has used up the descriptors.
      return 0n;
    }
  }
}
