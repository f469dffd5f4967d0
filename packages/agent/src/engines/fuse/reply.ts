import { Memory, setInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { NOTIFY_INVAL_INODE, NotifyOut, OutHeader } from './protocol.ts';

/** The body starts on a page, as O_DIRECT needs. */
const BODY = 4096;
const HEADER = BODY - OutHeader.bytes;
export const NOTIFICATION_BYTES = OutHeader.bytes + NotifyOut.bytes;

/** Writes a message that the kernel did not ask for, but for the data that follows it. Returns its whole length. */
export function encodeNotification(
  view: DataView,
  code: number,
  node: number,
  generation: number,
  offset: number,
  dataBytes: number,
): number {
  view.setInt32(OutHeader.length, NOTIFICATION_BYTES + dataBytes, true);
  view.setInt32(OutHeader.error, code, true);
  setInt64(view, OutHeader.unique, 0);
  view.setInt32(OutHeader.bytes + NotifyOut.node, node, true);
  view.setInt32(OutHeader.bytes + NotifyOut.node + 4, generation, true);
  setInt64(view, OutHeader.bytes + NotifyOut.offset, offset);
  setInt64(view, OutHeader.bytes + NotifyOut.length, dataBytes);
  return NOTIFICATION_BYTES + dataBytes;
}

/** A thread's answer to the kernel. `view`, `bytes` and `address` are those of the body. */
export class Reply {
  readonly view: DataView;
  readonly bytes: Buffer;
  readonly address: number;
  readonly #memory: Memory;

  constructor(capacity: number) {
    this.#memory = new Memory(BODY + capacity);
    this.bytes = this.#memory.bytes.subarray(BODY);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, capacity);
    this.address = this.#memory.address + BODY;
  }

  /** Sends `result` bytes of the body, or the error if it is negative. */
  send(fuseFd: number, uniqueLow: number, uniqueHigh: number, result: number): number {
    const { view, address } = this.#memory;
    const length = OutHeader.bytes + Math.max(result, 0);
    view.setInt32(HEADER + OutHeader.length, length, true);
    view.setInt32(HEADER + OutHeader.error, Math.min(result, 0), true);
    view.setInt32(HEADER + OutHeader.unique, uniqueLow, true);
    view.setInt32(HEADER + OutHeader.unique + 4, uniqueHigh, true);
    return libc.write(fuseFd, address + HEADER, length);
  }

  /**
   * Makes the kernel drop a node's attributes. The offset of -1 leaves its pages alone: dropping those waits for
   * reads in flight, and a thread that waits so could not be killed.
   */
  expireAttributes(fuseFd: number, node: number, generation: number): void {
    const { view, address } = this.#memory;
    libc.write(fuseFd, address, encodeNotification(view, NOTIFY_INVAL_INODE, node, generation, -1, 0));
  }
}
