import { DIRECTIONS } from '@iofs-ts/core/batch';
import type { Flow, Usage } from '../summary.ts';
import { formatCount, formatShare } from '../units.ts';
import { accessesOf, opensOf, sum } from '../usage.ts';
import { countFiles, type Rule } from './rule.ts';

const BLOCK_BYTES = 4096;
const MIN_CALLS = 100;
/** A small file is over before padding could pay. */
const MIN_CALLS_PER_OPEN = 8;
const MIN_SHARE = 0.1;

/** Accesses smaller than a block cannot all be aligned: their fault is their size. */
function flowsAtFault(usage: Usage): Flow[] {
  const floor = MIN_CALLS_PER_OPEN * Math.max(1, opensOf(usage));
  return DIRECTIONS.map((direction) => usage[direction]).filter(
    ({ misaligned: calls, count, bytes }) =>
      calls >= Math.max(floor, MIN_SHARE * count) && bytes / count >= 0.9 * BLOCK_BYTES,
  );
}

/** A misaligned access touches one block more than it needs to. */
function wastedCalls({ misaligned: calls, count, bytes }: Flow): number {
  return (calls * BLOCK_BYTES) / (BLOCK_BYTES + bytes / count);
}

export const misaligned: Rule = {
  id: 'misaligned',
  title: 'Misaligned accesses',
  advice: 'Pad headers and records to a multiple of 4 KiB, or better of the stripe size.',
  adviceFor: {
    C: 'Round offsets up to `st_blksize` from `fstat`.',
    Fortran: "Use `access='stream'`: record markers shift every sequential record.",
    Python: 'With h5py, pass `alignment_threshold` and `alignment_interval` to `File`.',
    HDF5: 'Call `H5Pset_alignment(fapl, 4096, 4096)`, or give it the stripe size.',
  },
  needsExactMode: true,
  detect({ files }) {
    const atFault = files.filter((file) => flowsAtFault(file).length > 0);
    const flows = atFault.flatMap(flowsAtFault);
    const calls = sum(flows, (flow) => flow.misaligned);
    if (calls < MIN_CALLS) return undefined;
    const all = sum(files, (file) => accessesOf(file.read) + accessesOf(file.write));
    return {
      message:
        `${formatCount(calls)} reads and writes (${formatShare(calls, all)} of all) of ${countFiles(atFault)} ` +
        'did not start on a 4 KiB boundary.',
      evidence: { calls },
      seconds: sum(flows, (flow) => (flow.seconds * wastedCalls(flow)) / flow.count),
      calls: sum(flows, wastedCalls),
      files: atFault,
      blame: (usage) => usage.read.misaligned + usage.write.misaligned,
    };
  },
};
