/** The shared memory of one agent: making it, and the views of its control segment. */
import { describeErrno, IofsError } from '@iofs-ts/core/errors';
import type { ByteString } from '@iofs-ts/linux/calls';
import { viewOf } from '@iofs-ts/linux/ffi';
import { Resource, roomUnder } from '@iofs-ts/linux/limits';
import { createSegment, type Segment, waitOn, wakeOn } from '@iofs-ts/linux/shared-memory';
import { CONTROL, LIMITS } from '@iofs-ts/probe/layout';
import { pidNamespaceOf } from './pid-namespaces.ts';
import { DATA_DIRECTORIES, SYSTEM_DIRECTORIES } from './scope.ts';

const { BLOCK_BYTES, OWN_BLOCKS, RINGS_PER_SEGMENT, SEGMENTS, SPARE_BLOCKS, LIST_BYTES } = LIMITS;
const SEGMENT_BYTES = RINGS_PER_SEGMENT * OWN_BLOCKS * BLOCK_BYTES;
/** Under `ulimit -v`, the rings get no more than this part of the addresses that the agent has left. */
const SHARE_OF_ROOM = 1 / 8;
const SLEEPING = CONTROL.at.sleeping / 4;

/** Plain data, for the worker. */
export interface SharedMemory {
  control: Segment;
  rings: Segment[];
  spare: Segment | undefined;
  /** One word, which only the agent can write: 1 from a `wake` until the reader has heard it. */
  woken: SharedArrayBuffer;
}

export class Views {
  readonly bytes: Buffer;
  readonly words: Int32Array;
  readonly float64s: Float64Array;

  constructor(memory: ArrayBufferLike) {
    this.bytes = Buffer.from(memory);
    this.words = new Int32Array(memory);
    this.float64s = new Float64Array(memory);
  }
}

export function viewsOf({ address, bytes }: Segment): Views {
  return new Views(viewOf(address, bytes));
}

export class Control extends Views {
  readonly #futex: number;
  readonly #woken: Int32Array;

  constructor({ control, woken }: SharedMemory) {
    super(viewOf(control.address, control.bytes));
    this.#futex = control.address + CONTROL.at.sleeping;
    this.#woken = new Int32Array(woken);
  }

  /** Makes every writer send its caller and its names again. */
  newGeneration(): void {
    Atomics.add(this.words, CONTROL.at.generation / 4, 1);
  }

  /** Has the probe ask again where links lead, and where its directories are: anybody may have changed that. */
  expireNames(): void {
    for (const field of [CONTROL.at.nameEpoch, CONTROL.at.renames]) Atomics.add(this.words, field / 4, 1);
  }

  /** Called by the worker. It returns early after `wake`, or when a ring fills. */
  sleep(timeoutMs: number): void {
    Atomics.store(this.words, SLEEPING, 1);
    if (Atomics.exchange(this.#woken, 0, 0) === 0) waitOn(this.#futex, 1, timeoutMs);
    Atomics.store(this.words, SLEEPING, 0);
  }

  /** Called by the main thread. */
  wake(): void {
    Atomics.store(this.#woken, 0, 1);
    Atomics.store(this.words, SLEEPING, 0);
    wakeOn(this.#futex);
  }
}

function neededSegment(bytes: number): Segment {
  const segment = createSegment(bytes);
  if (typeof segment !== 'number') return segment;
  const advice = 'see `ipcs -l` and `ulimit -v` for the limits, or use --engine direct';
  throw new IofsError('no-shared-memory', `cannot get System V shared memory: ${describeErrno(-segment)}; ${advice}`);
}

/** The control and the first segment of rings are required. The others are made if the limits allow. */
export function createSharedMemory(): SharedMemory {
  let room = roomUnder(Resource.addressSpace) * SHARE_OF_ROOM - SEGMENT_BYTES;
  const optional = (bytes: number): Segment[] => {
    const segment = bytes <= room && createSegment(bytes);
    if (typeof segment !== 'object') return [];
    room -= bytes;
    return [segment];
  };
  const [control, first] = [neededSegment(CONTROL.bytes), neededSegment(SEGMENT_BYTES)];
  const [spare] = optional(SPARE_BLOCKS * BLOCK_BYTES);
  const rings = [first, ...Array.from({ length: SEGMENTS - 1 }, () => optional(SEGMENT_BYTES)).flat()];
  return { control, rings, spare, woken: new SharedArrayBuffer(4) };
}

/** Fills in what the probe reads. Returns the start of its variable's value. */
export function setUpControl(control: Control, memory: SharedMemory, watched: ByteString[], sites: boolean): string {
  const { bytes } = control;
  const { at } = CONTROL;
  // The token only tells this segment from another with the same id. The segment's mode keeps other users out.
  const token = Math.floor(Math.random() * Number.MAX_SAFE_INTEGER) + 1;
  bytes.writeBigUInt64LE(BigInt(token), at.token);
  bytes.writeInt32LE(Number(sites), at.sites);
  bytes.writeUInt32LE(pidNamespaceOf('self') ?? 0, at.pidNamespace);
  bytes.writeInt32LE(memory.spare?.id ?? -1, at.spareSegment);
  for (let index = 0; index < SEGMENTS; index++) {
    bytes.writeInt32LE(memory.rings[index]?.id ?? -1, at.segments + 4 * index);
  }
  const kept = [...DATA_DIRECTORIES, ...watched.filter((directory) => directory !== '/')].join('\0');
  // The lists only spare the probe work: the reader decides again.
  if (kept.length + 2 < LIST_BYTES) {
    bytes.write(SYSTEM_DIRECTORIES.join('\0'), at.skipped, 'latin1');
    bytes.write(kept, at.kept, 'latin1');
  }
  control.newGeneration();
  return `${memory.control.id}:${token}`;
}
