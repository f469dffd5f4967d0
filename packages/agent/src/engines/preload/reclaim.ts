/**
 * Gives shared memory back to the system. A page that a burst of calls or processes has touched would otherwise stay
 * for the agent's life. And new processes avoid a ring whose dead writer stopped in a late block, so that in time every
 * ring would be touched.
 */
import { constants } from 'node:os';
import { bind } from '@iofs-ts/linux/ffi';
import { releasePages } from '@iofs-ts/linux/shared-memory';
import { CONTROL, LIMITS, OWNER_BITS, RING } from '@iofs-ts/probe/layout';
import type { SharedMemory, Views } from './control.ts';

const { BLOCK_BITS, BLOCK_BYTES, OWN_BLOCKS, RINGS_PER_SEGMENT, SPARE_BLOCKS } = LIMITS;
const RING_BYTES = OWN_BLOCKS * BLOCK_BYTES;
/** An owner with no pid. The probe never takes such a ring. */
const THE_AGENT = 1n << BigInt(OWNER_BITS.PID);
const FIRST_OF_OTHER_NAMESPACES = 1n << BigInt(OWNER_BITS.PID + OWNER_BITS.SIGNATURE);
/** Spare blocks are freed in groups of this many, which are whole pages on every processor. */
const GROUP_BLOCKS = 16;

const kill = bind('kill', 'int', 2);

/** `pid-namespaces.ts` clears the owners of other namespaces once those have ended. */
function isVacant(owner: bigint): boolean {
  const pid = Number(owner % THE_AGENT);
  return owner < FIRST_OF_OTHER_NAMESPACES && (pid === 0 || kill(pid, 0) === -constants.errno.ESRCH);
}

export class Reclaimer {
  readonly #control: Views;
  readonly #memory: SharedMemory;
  readonly #owners: BigUint64Array;
  /** Whether a spare block was used since the last pass, and whether any has been since they were last freed. */
  #spareIsActive = false;
  #spareHasPages = false;

  constructor(control: Views, memory: SharedMemory) {
    this.#control = control;
    this.#memory = memory;
    this.#owners = new BigUint64Array(control.bytes.buffer, CONTROL.at.owners, memory.rings.length * RINGS_PER_SEGMENT);
  }

  noteSpareUse(): void {
    this.#spareIsActive = this.#spareHasPages = true;
  }

  /** Empties the ring if its writer is dead and all of it is read. If so, the reader must go on from its start. */
  reclaimRing(number: number): boolean {
    const { words, bytes } = this.#control;
    const start = CONTROL.at.rings + number * RING.bytes;
    const [head, cursor] = [(start + RING.at.head) / 4, (start + RING.at.cursor) / 4];
    const owner = Atomics.load(this.#owners, number);
    if (words[head] === 0 && owner !== THE_AGENT) return false;
    if (!isVacant(owner) || Atomics.compareExchange(this.#owners, number, owner, THE_AGENT) !== owner) return false;
    const isRead = Atomics.load(words, head) === words[cursor];
    if (isRead) {
      const spareBlock = (words[head]! >>> BLOCK_BITS) - OWN_BLOCKS;
      bytes.fill(0, start, start + RING.bytes);
      const { address } = this.#memory.rings[Math.floor(number / RINGS_PER_SEGMENT)]!;
      releasePages(address + (number % RINGS_PER_SEGMENT) * RING_BYTES, RING_BYTES);
      if (spareBlock >= 0 && spareBlock < SPARE_BLOCKS) {
        Atomics.store(bytes, CONTROL.at.spareBusy + spareBlock, 0);
        this.#spareHasPages = true;
      }
    }
    Atomics.store(this.#owners, number, 0n);
    return isRead;
  }

  /** Frees the pages of the spare blocks, unless a writer has needed one since the last call. */
  reclaimSpare(): void {
    const { spare } = this.#memory;
    if (spare && this.#spareHasPages && !this.#spareIsActive) {
      this.#spareHasPages = false;
      for (let first = 0; first < SPARE_BLOCKS; first += GROUP_BLOCKS) this.#reclaimGroup(spare.address, first);
    }
    this.#spareIsActive = false;
  }

  /** The blocks are taken as a writer would take them, so that none is written meanwhile. */
  #reclaimGroup(address: number, first: number): void {
    const busy = this.#control.bytes.subarray(CONTROL.at.spareBusy);
    const group = Array.from({ length: GROUP_BLOCKS }, (_, index) => first + index);
    const taken = group.filter((block) => Atomics.compareExchange(busy, block, 0, 1) === 0);
    if (taken.length === GROUP_BLOCKS) releasePages(address + first * BLOCK_BYTES, GROUP_BLOCKS * BLOCK_BYTES);
    for (const block of taken) Atomics.store(busy, block, 0);
  }
}
