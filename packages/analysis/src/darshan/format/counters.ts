/** The counters of each module's records, in their order, under Darshan's names less the module's prefix. */
import type { Direction } from '@iofs-ts/core/batch';
import { SIZE_BIN_LIMITS } from '@iofs-ts/core/histogram';
import { WORD } from './layout.ts';

export type CounterModule = 'POSIX' | 'MPIIO' | 'STDIO';

/** A record is an id, a rank, whole numbers, and then floats, whose names begin with `F_`. */
export interface RecordLayout {
  bytes: number;
  offsets: Map<string, number>;
}

const SIZE_RANGES = words('0_100 100_1K 1K_10K 10K_100K 100K_1M 1M_4M 4M_10M 10M_100M 100M_1G 1G_PLUS');
/** The smallest size of each range, and the end of the last: Linux moves no more in one call. */
export const SIZE_BOUNDS = [0, ...SIZE_BIN_LIMITS.map((limit) => limit + 1), 2 ** 31];
/** Darshan keeps this many of the commonest strides and sizes. */
const TOP = [1, 2, 3, 4];
const pairs = (kind: string): [string, string][] => TOP.map((n) => [`${kind}${n}_${kind}`, `${kind}${n}_COUNT`]);
/** The names of each value and of its count. */
export const COMMONEST = { strides: pairs('STRIDE'), sizes: pairs('ACCESS') };

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

function namesFor(
  one: 'READ' | 'WRITE',
  done: 'READ' | 'WRITTEN',
): Record<
  'calls' | 'bytes' | 'lastByte' | 'consecutive' | 'forward' | 'seconds' | 'slowest' | 'first' | 'last',
  string
> & { sizes: string[] } {
  return {
    calls: `${one}S`,
    bytes: `BYTES_${done}`,
    lastByte: `MAX_BYTE_${done}`,
    consecutive: `CONSEC_${one}S`,
    forward: `SEQ_${one}S`,
    seconds: `F_${one}_TIME`,
    slowest: `F_MAX_${one}_TIME`,
    first: `F_${one}_START_TIMESTAMP`,
    last: `F_${one}_END_TIMESTAMP`,
    sizes: SIZE_RANGES.map((range) => `SIZE_${one}_${range}`),
  };
}

export const NAMES: Record<Direction, ReturnType<typeof namesFor>> = {
  read: namesFor('READ', 'READ'),
  write: namesFor('WRITE', 'WRITTEN'),
};

const top = (kind: string): string[] => [kind, 'COUNT'].flatMap((part) => TOP.map((n) => `${kind}${n}_${part}`));
const stamps = (events: string): string[] =>
  ['START', 'END'].flatMap((edge) => words(events).map((event) => `F_${event}_${edge}_TIMESTAMP`));

const SIZES = [...NAMES.read.sizes, ...NAMES.write.sizes];
const RANKS = words('FASTEST_RANK FASTEST_RANK_BYTES SLOWEST_RANK SLOWEST_RANK_BYTES');
const SPREAD = words('F_FASTEST_RANK_TIME F_SLOWEST_RANK_TIME F_VARIANCE_RANK_TIME F_VARIANCE_RANK_BYTES');
const TIMES = [
  ...stamps('OPEN READ WRITE CLOSE'),
  ...words('F_READ_TIME F_WRITE_TIME F_META_TIME F_MAX_READ_TIME F_MAX_WRITE_TIME'),
  ...SPREAD,
];

const POSIX_4 = [
  ...words(`OPENS FILENOS DUPS READS WRITES SEEKS STATS MMAPS FSYNCS FDSYNCS RENAME_SOURCES RENAME_TARGETS RENAMED_FROM
    MODE BYTES_READ BYTES_WRITTEN MAX_BYTE_READ MAX_BYTE_WRITTEN CONSEC_READS CONSEC_WRITES SEQ_READS SEQ_WRITES
    RW_SWITCHES MEM_NOT_ALIGNED MEM_ALIGNMENT FILE_NOT_ALIGNED FILE_ALIGNMENT MAX_READ_TIME_SIZE MAX_WRITE_TIME_SIZE`),
  ...SIZES,
  ...top('STRIDE'),
  ...top('ACCESS'),
  ...RANKS,
  ...TIMES,
];
const MPIIO_3 = [
  ...words(`INDEP_OPENS COLL_OPENS INDEP_READS INDEP_WRITES COLL_READS COLL_WRITES SPLIT_READS SPLIT_WRITES NB_READS
    NB_WRITES SYNCS HINTS VIEWS MODE BYTES_READ BYTES_WRITTEN RW_SWITCHES MAX_READ_TIME_SIZE MAX_WRITE_TIME_SIZE`),
  ...SIZES,
  ...top('ACCESS'),
  ...RANKS,
  ...TIMES,
];
const STDIO_2 = [
  ...words('OPENS FDOPENS READS WRITES SEEKS FLUSHES BYTES_WRITTEN BYTES_READ MAX_BYTE_READ MAX_BYTE_WRITTEN'),
  ...RANKS,
  ...words('F_META_TIME F_WRITE_TIME F_READ_TIME'),
  ...stamps('OPEN CLOSE WRITE READ'),
  ...SPREAD,
];

const without = (names: string[], dropped: string): string[] => names.filter((name) => !words(dropped).includes(name));
const LATER_STAMPS = 'F_CLOSE_START_TIMESTAMP F_OPEN_END_TIMESTAMP';
const POSIX_3 = without(POSIX_4, 'FILENOS DUPS RENAME_SOURCES RENAME_TARGETS RENAMED_FROM');
const POSIX_2 = without(POSIX_3, LATER_STAMPS);
/** Before there was a module for stdio. */
const POSIX_1 = POSIX_2.toSpliced(POSIX_2.indexOf('FSYNCS'), 0, ...words('FOPENS FREADS FWRITES FSEEKS'));
const MPIIO_1 = without(MPIIO_3, LATER_STAMPS);

function layoutOf(names: string[]): RecordLayout {
  return { bytes: WORD * (2 + names.length), offsets: new Map(names.map((name, at) => [name, WORD * (2 + at)])) };
}

/** By the module's version, less one. */
export const LAYOUTS: Record<CounterModule, RecordLayout[]> = {
  POSIX: [POSIX_1, POSIX_2, POSIX_3, POSIX_4].map(layoutOf),
  MPIIO: [MPIIO_1, MPIIO_1, MPIIO_3].map(layoutOf),
  STDIO: [without(STDIO_2, 'FDOPENS'), STDIO_2].map(layoutOf),
};
