/**
 * The counters in the row of a file or process. Each is declared here, once. Its type in a batch, its place in the
 * agent's records, how two rows are merged, and the collector's check of it all follow from its line.
 */
import type { Histogram } from './histogram.ts';

export const PATTERNS = ['sequential', 'sameOffset', 'reverse', 'strided', 'random'] as const;
export type Pattern = (typeof PATTERNS)[number];

/** What a counter of each unit looks like in a batch. */
interface Values {
  count: number;
  seconds: number;
  offset: number;
  patterns: Partial<Record<Pattern, number>>;
  sizeBins: Histogram;
}

export type Unit = keyof Values;
export const ROW_KINDS = ['file', 'other files', 'process'] as const;
export type RowKind = (typeof ROW_KINDS)[number];

export interface Counter {
  unit: Unit;
  /** Two rows are merged by adding, unless this says to keep the higher value. */
  merge?: 'max';
  /** The kinds of row that have it. By default, all. */
  rows?: readonly RowKind[];
  /** A counter that is 0 is left out of its row, unless it is `required`, */
  required?: true;
  /** or the counter or pattern that this names is not 0. */
  presentWith?: string;
}

export type CounterTable = Record<string, Counter>;

/** The fields that a table gives a row. */
export type FieldsOf<Table extends CounterTable> = {
  -readonly [Name in keyof Table as Table[Name] extends { required: true } ? Name : never]: Values[Table[Name]['unit']];
} & {
  -readonly [
    Name in keyof Table as Table[Name] extends { required: true } ? never : Name
  ]?: Values[Table[Name]['unit']];
};

/** Of the reads, or of the writes. */
export const TRAFFIC_COUNTERS = {
  count: { unit: 'count', required: true },
  bytes: { unit: 'count', required: true },
  seconds: { unit: 'seconds', required: true },
  errors: { unit: 'count' },
  /** Accesses of 1 to `SMALL_ACCESS_BYTES - 1` bytes. The tail of a call that the kernel split is not among them. */
  small: { unit: 'count' },
  smallBytes: { unit: 'count' },
  smallSeconds: { unit: 'seconds', presentWith: 'small' },
  patterns: { unit: 'patterns' },
  misaligned: { unit: 'count' },
  rereadBytes: { unit: 'count' },
  /** Bytes that a rename replaces count in the rename's interval, in the old name's row, whose `count` may be 0. */
  rewrittenBytes: { unit: 'count' },
  /** The accesses by `sizeBin`. */
  sizeBins: { unit: 'sizeBins', rows: ['file', 'other files'] },
  /** How many of the random accesses began past the end of the access before. */
  jumpsAhead: { unit: 'count', rows: ['file', 'other files'], presentWith: 'random' },
  /** The offset after the highest byte that was moved. */
  end: { unit: 'offset', merge: 'max', rows: ['file'] },
  /** The time just before each call in which its process was in no call, if that was under `MAX_GAP_SECONDS`. */
  gapSeconds: { unit: 'seconds' },
} as const satisfies CounterTable;

/** Of the row as a whole. */
export const ACTIVITY_COUNTERS = {
  /** The slowest call that is not a lock. */
  maxSeconds: { unit: 'seconds', merge: 'max', required: true },
  /** As for reads and writes, but of all other calls together. */
  gapSeconds: { unit: 'seconds' },
  /** The bytes of its `copy` calls, which are in neither its reads nor its writes. Of a copy's two files, the target has them. */
  copiedBytes: { unit: 'count' },
  /** The time in which at least one of the process's threads was in a call that is not a lock. */
  wallSeconds: { unit: 'seconds', rows: ['process'] },
  /** The time in the calls, other than locks, of all its threads but the main one. */
  otherThreadSeconds: { unit: 'seconds', rows: ['process'] },
  /** How long before the interval the earliest of its slow calls began, if any did. */
  earlierSeconds: { unit: 'seconds', merge: 'max', rows: ['process'] },
  /** 1 if the file was removed, and not opened or made again afterwards. */
  removed: { unit: 'count', merge: 'max', rows: ['file'] },
} as const satisfies CounterTable;
