/** Where things lie in a Darshan log. The source is Darshan's `include/darshan-*log-format.h`, of each release. */

export const MAGIC = 6_567_223n;
export const WORD = 8;
/** The rank of a record that sums up all ranks. */
export const ALL_RANKS = -1;
/** The value of a counter that was not measured. */
export const UNKNOWN = -1;

export const HEADER = { version: 0, magic: 8, compression: 16 };
export const COMPRESSION = { zlib: 0, bzip2: 1, none: 2 };
export const JOB_METADATA_BYTES = 1024;
/** The job's numbers, its metadata, its command line and its mounts together. */
export const JOB_BYTES = 4096;

export type Module = 'POSIX' | 'MPIIO' | 'LUSTRE' | 'STDIO' | 'HEATMAP';

export interface LogFormat {
  /** The header's bits for the modules that ran out of room. The table of regions follows them. */
  partial: { at: number; bytes: 4 | 8 };
  slotCount: number;
  /** New modules were put between the old ones, so each format numbers them anew. */
  slots: Partial<Record<Module, number>>;
  job: string[];
  /** Whether a name follows its length, in place of ending in a zero. */
  countedNames?: true;
}

const FORMAT_310: LogFormat = {
  partial: { at: 20, bytes: 4 },
  slotCount: 16,
  slots: { POSIX: 1, MPIIO: 2, LUSTRE: 6, STDIO: 7 },
  job: ['uid', 'start', 'end', 'ranks', 'id'],
};
const FORMAT_320: LogFormat = { ...FORMAT_310, slots: { POSIX: 1, MPIIO: 2, LUSTRE: 7, STDIO: 8, HEATMAP: 14 } };

export const FORMATS: Record<string, LogFormat> = {
  '3.00': { ...FORMAT_310, countedNames: true },
  '3.10': FORMAT_310,
  '3.20': FORMAT_320,
  '3.21': FORMAT_320,
  '3.41': {
    partial: { at: 24, bytes: 8 },
    slotCount: 64,
    slots: { POSIX: 1, MPIIO: 2, LUSTRE: 8, STDIO: 9, HEATMAP: 15 },
    job: ['uid', 'start', 'startNanoseconds', 'end', 'endNanoseconds', 'ranks', 'id'],
  },
};

/** A region is an offset and a length. The names have the first, and each module's slot one of the rest. */
export function placesOf({ partial, slotCount }: LogFormat): {
  names: number;
  region: (slot: number) => number;
  version: (slot: number) => number;
  end: number;
} {
  const names = partial.at + partial.bytes;
  const region = (slot: number): number => names + 2 * WORD * (slot + 1);
  const version = (slot: number): number => region(slotCount) + 4 * slot;
  return { names, region, version, end: version(slotCount) };
}
