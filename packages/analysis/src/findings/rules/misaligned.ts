import { DIRECTIONS, SMALL_ACCESS_BYTES, type Direction } from '@iofs-ts/core/batch';
import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount, formatShare } from '../../format/units.ts';
import type { FileSummary, Traffic, Totals } from '../../summary.ts';
import { accessesOf, opensOf, sum } from '../../summary/activity.ts';
import { type Rule, weighBy } from '../rule.ts';

const BLOCK_BYTES = 4096;
const MIN_CALLS = 100;
/** Files with fewer calls for each open are too small for padding to pay. */
const MIN_CALLS_PER_OPEN = 8;
const MIN_SHARE = 0.5;

/**
 * Only records of one size can be padded, as text and compressed data cannot. Small ones in order need no padding,
 * since the cache joins them, unless they are whole blocks that a header has shifted.
 */
function canBePadded({ count, bytes, patterns }: Traffic, direction: Direction, { accesses }: Totals): boolean {
  const { commonSizes } = accesses[direction];
  const mean = bytes / count;
  const record = commonSizes.find((size) => size.count >= count / 2 && Math.abs(size.bytes - mean) <= mean / 10);
  if (!record) return false;
  return record.bytes % BLOCK_BYTES === 0 || record.bytes >= SMALL_ACCESS_BYTES || patterns.sequential < count / 2;
}

/** Accesses smaller than a block cannot all be aligned: their fault is their size. */
function trafficAtFault(file: FileSummary, totals: Totals): (Traffic & { block: number })[] {
  const floor = MIN_CALLS_PER_OPEN * Math.max(1, opensOf(file));
  const block = file.blockBytes ?? BLOCK_BYTES;
  return DIRECTIONS.filter((direction) => {
    const { misaligned: calls, count, bytes } = file[direction];
    const enough = calls >= Math.max(floor, MIN_SHARE * count) && bytes / count >= 0.9 * block;
    return enough && canBePadded(file[direction], direction, totals);
  }).map((direction) => ({ ...file[direction], block }));
}

/** A misaligned access touches one block more than it needs to. */
function wastedCalls({ misaligned: calls, count, bytes, block }: Traffic & { block: number }): number {
  return (calls * block) / (block + bytes / count);
}

export const misaligned: Rule = {
  id: 'misaligned',
  title: 'Misaligned accesses',
  direction: null,
  siteWeight: weighBy('count', 'read', 'write'),
  darshan: { needs: 'alignment', of: ['read', 'write'] },
  explains: [],
  advice: 'Pad headers and records to a multiple of 4 KiB, or better of the stripe size.',
  adviceFor: {
    C: 'Round offsets up to `st_blksize` from `fstat`.',
    Fortran: "Use `access='stream'`: record markers shift every sequential record.",
    HDF5: 'Call `H5Pset_alignment(fapl, 4096, 4096)`, or give it the stripe size.',
    h5py: 'Pass `alignment_threshold=4096, alignment_interval=4096` to `File` when you make it.',
    netCDF: 'Align the variables with `nc_set_alignment`, or in the classic format with `nc__enddef`.',
  },
  withoutCode: { HDF5: 'Align an input file with `h5repack -t 4096 -a 4096`.' },
  needsExactMode: true,
  detect(totals) {
    const { files } = totals;
    const atFault = files.filter((file) => trafficAtFault(file, totals).length > 0);
    const blamed = atFault.flatMap((file) => trafficAtFault(file, totals));
    const calls = sum(blamed, (traffic) => traffic.misaligned);
    if (calls < MIN_CALLS) return undefined;
    const all = sum(files, (file) => accessesOf(file.read) + accessesOf(file.write));
    const largest = blamed.reduce((most, { block }) => Math.max(most, block), 0);
    return {
      message:
        `${formatCount(calls)} reads and writes (${formatShare(calls, all)} of all) of ${nameFiles(atFault)} ` +
        `did not start on a ${formatBytes(largest)} boundary.`,
      evidence: { calls },
      seconds: sum(blamed, (traffic) => (traffic.seconds * wastedCalls(traffic)) / traffic.count),
      calls: sum(blamed, wastedCalls),
      // The extra block travels in the same request as the others.
      trips: 0,
      files: atFault,
      blame: (activity) => activity.read.misaligned + activity.write.misaligned,
    };
  },
};
