import { getInt64, type Int64, Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { InHeader, MAX_TRANSFER_BYTES, TransferIn } from './protocol.ts';

const PAGE = 4096;
/** Placed so that the data of a write starts on a page, as O_DIRECT needs. */
const HEADER = PAGE - InHeader.bytes - TransferIn.bytes;
const BODY = HEADER + InHeader.bytes;
const CAPACITY = MAX_TRANSFER_BYTES + PAGE;

/** The request that a thread is serving. Offsets count from the end of the header. */
export class Request {
  readonly #memory = new Memory(HEADER + CAPACITY);
  readonly #view = this.#memory.view;
  /** The request's bytes, for reading names. Index it with `position`. */
  readonly bytes = this.#memory.bytes;

  /** Waits for the next request. Returns its length or minus errno. */
  receive(fuseFd: number): number {
    return libc.read(fuseFd, this.#memory.address + HEADER, CAPACITY);
  }

  get opcode(): number {
    return this.#view.getInt32(HEADER + InHeader.opcode, true);
  }
  get uniqueLow(): number {
    return this.#view.getInt32(HEADER + InHeader.unique, true);
  }
  get uniqueHigh(): number {
    return this.#view.getInt32(HEADER + InHeader.unique + 4, true);
  }
  /** The low half of the node id: the node's place in the table. */
  get node(): number {
    return this.#view.getInt32(HEADER + InHeader.node, true);
  }
  /** The high half: how often that place has been reused. */
  get generation(): number {
    return this.#view.getInt32(HEADER + InHeader.node + 4, true);
  }
  get uid(): number {
    return this.#view.getUint32(HEADER + InHeader.uid, true);
  }
  get gid(): number {
    return this.#view.getUint32(HEADER + InHeader.gid, true);
  }
  get threadId(): number {
    return this.#view.getInt32(HEADER + InHeader.threadId, true);
  }

  int32(at: number): number {
    return this.#view.getInt32(BODY + at, true);
  }
  uint32(at: number): number {
    return this.#view.getUint32(BODY + at, true);
  }
  int64(at: number): Int64 {
    return getInt64(this.#view, BODY + at);
  }
  bigint(at: number): bigint {
    return this.#view.getBigInt64(BODY + at, true);
  }
  address(at: number): number {
    return this.#memory.address + BODY + at;
  }
  position(at: number): number {
    return BODY + at;
  }

  /** The offset just past the NUL of the name at `at`. */
  afterName(at: number): number {
    let end = BODY + at;
    while (this.bytes[end] !== 0) end++;
    return end + 1 - BODY;
  }
}
