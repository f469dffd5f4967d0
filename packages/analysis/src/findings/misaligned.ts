import { DIRECTIONS, SMALL_ACCESS_BYTES, type Direction } from '@iofs-ts/core/batch';
import { nameFiles } from '../names.ts';
import type { FileSummary, Flow, Totals } from '../summary.ts';
import { formatBytes, formatCount, formatShare } from '../units.ts';
import { accessesOf, opensOf, sum } from '../usage.ts';
import type { Rule } from './rule.ts';

const BLOCK_BYTES = 4096;
const MIN_CALLS = 100;
/** A small file is over before padding could pay. */
const MIN_CALLS_PER_OPEN = 8;
const MIN_SHARE = 0.5;

/**
 * Only records of one size can be padded, as text and compressed data cannot. Small ones in order need no padding,
 * since the cache joins them, unless they are whole blocks that a header has shifted.
 */
function canBePadded({ count, bytes, patterns }: Flow, direction: Direction, { accesses }: Totals): boolean {
  const { commonSizes } = accesses[direction];
  const mean = bytes / count;
  const record = commonSizes.find((size) => size.count >= count / 2 && Math.abs(size.bytes - mean) <= mean / 10);
  if (!record) return false;
  return record.bytes % BLOCK_BYTES === 0 || record.bytes >= SMALL_ACCESS_BYTES || patterns.sequential < count / 2;
}

/** Accesses smaller than a block cannot all be aligned: their fault is their size. */
function flowsAtFault(file: FileSummary, totals: Totals): (Flow & { block: number })[] {
  const floor = MIN_CALLS_PER_OPEN * Math.max(1, opensOf(file));
  const block = file.blockBytes ?? BLOCK_BYTES;
  return DIRECTIONS.filter((direction) => {
    const { misaligned: calls, count, bytes } = file[direction];
    const enough = calls >= Math.max(floor, MIN_SHARE * count) && bytes / count >= 0.9 * block;
    return enough && canBePadded(file[direction], direction, totals);
  }).map((direction) => ({ ...file[direction], block }));
}

/** A misaligned access touches one block more than it needs to. */
function wastedCalls({ misaligned: calls, count, bytes, block }: Flow & { block: number }): number {
  return (calls * block) / (block + bytes / count);
}

export const misaligned: Rule = {
  id: 'misaligned',
  title: 'Misaligned accesses',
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
    const atFault = files.filter((file) => flowsAtFault(file, totals).length > 0);
    const flows = atFault.flatMap((file) => flowsAtFault(file, totals));
    const calls = sum(flows, (flow) => flow.misaligned);
    if (calls < MIN_CALLS) return undefined;
    const all = sum(files, (file) => accessesOf(file.read) + accessesOf(file.write));
    const largest = flows.reduce((most, { block }) => Math.max(most, block), 0);
    return {
      message:
        `${formatCount(calls)} reads and writes (${formatShare(calls, all)} of all) of ${nameFiles(atFault)} ` +
        `did not start on a ${formatBytes(largest)} boundary.`,
      evidence: { calls },
      seconds: sum(flows, (flow) => (flow.seconds * wastedCalls(flow)) / flow.count),
      calls: sum(flows, wastedCalls),
      // The block more travels with the others.
      trips: 0,
      files: atFault,
      blame: (usage) => usage.read.misaligned + usage.write.misaligned,
    };
  },
};
