/**
 * The memory that the probe and the agent share. The build writes `layout.h` from this file.
 *
 * It is System V memory, removed as soon as it is made: it has no file, cannot raise SIGBUS, and goes with its last user.
 * One segment holds the `control`. Each ring has a single writer, and is a chain of blocks that `JUMP` records join.
 * A ring owns a few blocks, and borrows more from a spare segment while the reader is behind. The writer takes the
 * lowest free block and the reader frees it, so only the pages of the longest backlog are ever touched.
 * A position is `block << BLOCK_BITS | offset`, where blocks from `OWN_BLOCKS` on are spare ones.
 */
import { struct } from './struct.ts';

/**
 * Holds `ID:TOKEN:LIBRARY…` for one command's agent, or `@LINK:LIBRARY…` for a standing one, which may come and go. Each
 * new program reads that symbolic link, whose target is `ID:TOKEN:DIGEST`, with the digest of this layout. Set and
 * empty, the variable keeps the probe out of a process and its descendants.
 */
export const PROBE_VARIABLE = 'IOFS_PROBE';
export const STANDING_MARK = '@';

export const LIMITS = {
  BLOCK_BITS: 14,
  BLOCK_BYTES: 1 << 14,
  OWN_BLOCKS: 16,
  SPARE_BLOCKS: 4096,
  SEGMENTS: 16,
  RINGS_PER_SEGMENT: 128,
  /** A `NAME` record gives one of these a name, and events refer to it. */
  NAME_SLOTS: 128,
  /** Holds a rename's new name, or a dataset's. */
  SECOND_SLOT: 128,
  NO_SLOT: 129,
  TEXT_BYTES: 4096,
  LIST_BYTES: 1024,
  COMMAND_BYTES: 16,
  /** For the path of a standing agent's link. */
  LINK_BYTES: 512,
  UNSEEN_ROWS: 1024,
  ARRIVALS: 2048,
} as const;

const { SEGMENTS, RINGS_PER_SEGMENT, LIST_BYTES } = LIMITS;
export const MAX_RINGS = SEGMENTS * RINGS_PER_SEGMENT;

/** A record starts with `kind | slot << 8 | flags << 16`. A kind below `LAYER` is a row of `OPERATIONS`. */
export const KINDS = {
  LAYER: 64,
  MAPPING: 128,
  TOTALS: 129,
  JUMP: 130,
  CALLER: 131,
  NAME: 132,
  STACK_SAMPLE: 133,
  EXIT: 134,
} as const;

/**
 * A read or write that repeats the one before it, at the next offset, is a single word with its highest bit set. Its
 * low bits are the call's nanoseconds, and the others those of the gap before it. Any other record begins at a multiple
 * of 8 bytes, after a word of padding if need be.
 */
export const REPEAT = { TIME_BITS: 16, GAP_BITS: 15 } as const;

/**
 * A word with `MARK` as its highest set bit moves the offset of the repeat that follows it. The distance is its signed
 * low bits, shifted left by the number above them.
 */
export const SKIP = { MARK: 1 << 30, DISTANCE_BITS: 25, MAX_SHIFT: 31 } as const;

export const FLAGS = {
  /** The call emptied the file. */
  REPLACED: 1,
  /** The event has a second name, in `SECOND_SLOT`. */
  SECOND: 2,
  WRITABLE: 4,
} as const;

/** Values of `totals.ticket`. Any other value says that the writer may still add to the record. */
export const TICKETS = { CLOSED: 0, BUSY: 1 } as const;
/** Values of `unseen.state`. A `PENDING` row is freed if the probe does start in its process. */
export const STATES = { FREE: 0, TAKEN: 1, PENDING: 2, CERTAIN: 3 } as const;

/** A pid namespace is given by its inode, or by one of these. */
export const NAMESPACES = { AGENT: 0, UNKNOWN: 1 } as const;
/** A ring's owner is one word. From its low end: a pid, a part of the program's signature, and a pid namespace. */
export const OWNER_BITS = { PID: 22, SIGNATURE: 16 } as const;

export const EVENT = struct('event', {
  tag: 'uint32_t',
  thread: 'int32_t',
  endMs: 'double',
  seconds: 'double',
  result: 'double',
  offset: 'double',
  requested: 'int32_t',
  handle: 'int32_t',
});

/** Stands in for events where the ring is nearly full. The kind of its calls is in the place of the flags. */
export const TOTALS = struct('totals', {
  tag: 'uint32_t',
  ticket: { type: 'uint32_t', atomic: true },
  endMs: 'double',
  count: 'double',
  bytes: 'double',
  seconds: 'double',
  errors: 'double',
});

/**
 * Followed by `length` bytes, up to a multiple of 8. Those of a `NAME` begin with its 64-bit hash. Of a `JUMP`, `length`
 * is the next block, and nothing follows.
 */
export const TEXT = struct('text', { tag: 'uint32_t', length: 'uint32_t' });

/** The start of a `CALLER`'s text. The variables that name its job and rank follow. */
export const CALLER = struct('caller', {
  /** Outside the agent's pid namespace, this and `parent` are made up: see `pid_namespace.h`. */
  pid: 'int32_t',
  parent: 'int32_t',
  uid: 'uint32_t',
  signature: 'int32_t',
  startedMs: 'double',
  command: { type: 'char', count: LIMITS.COMMAND_BYTES },
});

/** The start of a `STACK_SAMPLE`'s text: a call that stands for `weight` calls. Its stack follows, if it was walked. */
export const SAMPLE = struct('sample', { weight: 'double', result: 'double', seconds: 'double' });

/** The text of an `EXIT`. The last two are of the main thread, and 0 where the kernel does not say. */
export const EXIT = struct('exit_times', {
  endMs: 'double',
  userSeconds: 'double',
  systemSeconds: 'double',
  runningSeconds: 'double',
  queuedSeconds: 'double',
});

export const RING = struct('ring', {
  head: { type: 'uint32_t', atomic: true, apart: true },
  cursor: { type: 'uint32_t', atomic: true, apart: true },
  /** The reader's note of the last event, so that a new worker can count the repeats that follow it. */
  lastKind: 'int32_t',
  lastBytes: 'int32_t',
  busy: { type: 'uint8_t', count: LIMITS.OWN_BLOCKS, atomic: true },
});

export const UNSEEN = struct('unseen', {
  state: { type: 'uint32_t', atomic: true },
  pid: 'int32_t',
  pidNamespace: 'uint32_t',
  /** An index in `UNSEEN_REASONS`. */
  reason: 'uint32_t',
  sinceMs: 'double',
  command: { type: 'char', count: LIMITS.COMMAND_BYTES },
});

export const CONTROL = struct('control', {
  token: 'uint64_t',
  /** Rises when the reader has forgotten the names and callers that it was told. */
  generation: { type: 'uint32_t', atomic: true },
  sites: 'uint32_t',
  /** 1 once a standing agent has ended. Its programs then let go of this memory. */
  ended: { type: 'uint32_t', atomic: true },
  /** The inode of the agent's. */
  pidNamespace: 'uint32_t',
  /** The System V ids of the segments, or -1 for one that could not be made. */
  spareSegment: 'int32_t',
  segments: { type: 'int32_t', count: SEGMENTS },
  /** Directories, each with a NUL after it. What lies in a skipped one and in no kept one is not recorded. */
  skipped: { type: 'char', count: LIST_BYTES },
  kept: { type: 'char', count: LIST_BYTES },
  /** The names of programs that the probe leaves at once, in the same form. */
  skippedPrograms: { type: 'char', count: LIST_BYTES },
  /** Rises when what the three tables below say of links may have become wrong. */
  nameEpoch: { type: 'uint32_t', atomic: true, apart: true },
  /** Rises when a directory may have moved, so that those who are in it, or have it open, ask for its name again. */
  renames: { type: 'uint32_t', atomic: true },
  /** Hashes of names, which `links.c` keeps. */
  links: { type: 'uint32_t', count: 1024, atomic: true, apart: true },
  plainDirectories: { type: 'uint32_t', count: 8192, atomic: true },
  plainFiles: { type: 'uint32_t', count: 32_768, atomic: true },
  /** A futex: 1 while the reader sleeps. */
  sleeping: { type: 'uint32_t', atomic: true, apart: true },
  ringsUsed: { type: 'uint32_t', atomic: true, apart: true },
  /** The probe sets it after it has filled a row of `unseen`. The reader clears it when it takes up those rows. */
  hasUnseen: { type: 'uint32_t', atomic: true },
  /** Rows that found no room in `unseen`. */
  unseenDropped: { type: 'uint32_t', atomic: true },
  /** By ring: the process that writes it, or 0. */
  owners: { type: 'uint64_t', count: MAX_RINGS, atomic: true },
  spareBusy: { type: 'uint8_t', count: LIMITS.SPARE_BLOCKS, atomic: true },
  rings: { type: RING, count: MAX_RINGS },
  /** By the low bits of a pid: when the probe last started in such a process, in nanoseconds. */
  arrivals: { type: 'uint64_t', count: LIMITS.ARRIVALS, atomic: true },
  unseen: { type: UNSEEN, count: LIMITS.UNSEEN_ROWS },
});
