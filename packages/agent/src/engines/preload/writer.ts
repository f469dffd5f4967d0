/** The process that writes a ring, as the ring's records have told of it. */
import { bytesToText } from '@iofs-ts/core/text/printable';
import type { UnseenReason } from '@iofs-ts/core/uncounted';
import { parseJobIdentity } from '@iofs-ts/linux/job-identity';
import { Call, type CallerRecord } from '../../events/call.ts';
import type { UncountedRows } from './uncounted.ts';

export class RingWriter {
  /** Says whose the ring's calls are, when the aggregator is asked about one. */
  readonly call = new Call();
  /** The dataset of the library call that comes next. */
  datasetName = '';
  #caller: CallerRecord = { pid: 0, parent: 0, signature: 0, command: new Uint8Array() };
  #rank: number | undefined | null = null;
  readonly #reported = new Set<UnseenReason>();

  get rank(): number | undefined {
    if (this.#rank === null) this.#rank = parseJobIdentity(this.#caller.environment ?? '')?.rank;
    return this.#rank;
  }

  become(caller: CallerRecord & { uid: number }, process: unknown): void {
    if (caller.pid !== this.#caller.pid) this.#reported.clear();
    this.#caller = { ...caller, command: Uint8Array.from(caller.command) };
    this.#rank = null;
    this.call.process = process;
    this.call.uid = caller.uid;
  }

  /** Once for each process and reason. */
  reportUnseen(uncounted: UncountedRows, reason: UnseenReason): void {
    if (this.#reported.has(reason)) return;
    this.#reported.add(reason);
    uncounted.addUnseen({ pid: this.#caller.pid, command: bytesToText(this.#caller.command), reason });
  }
}
