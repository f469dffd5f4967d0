import type { FileSummary } from '../summary.ts';
import { formatBytes, formatShare } from '../units.ts';
import { sum } from '../usage.ts';
import { countFiles, type Rule } from './rule.ts';

const MIN_BYTES = 4 * 1024 * 1024;
const MIN_CALLS = 1000;
const MIN_SHARE = 0.25;

function repeatedShare({ read }: FileSummary): number {
  return read.bytes > 0 ? read.rereadBytes / read.bytes : 0;
}

export const reReads: Rule = {
  id: 're-reads',
  title: 'The same data read again',
  advice: 'Read it once and keep it in memory. If it does not fit, do all the work on one part before the next.',
  adviceFor: {
    C: 'With MPI, read on one rank and share with `MPI_Bcast`.',
    Python: 'Load it before the loop, or wrap the loader in `functools.lru_cache`.',
    HDF5: 'Make the chunk cache (`H5Pset_chunk_cache`, or `rdcc_nbytes` in h5py) hold all chunks that a slice crosses.',
  },
  needsExactMode: true,
  detect({ files }) {
    const atFault = files.filter((file) => repeatedShare(file) >= MIN_SHARE);
    const bytes = sum(atFault, (file) => file.read.rereadBytes);
    const calls = sum(atFault, (file) => file.read.count * repeatedShare(file));
    if (bytes < MIN_BYTES && calls < MIN_CALLS) return undefined;
    const all = sum(files, (file) => file.read.bytes);
    return {
      message: `${formatBytes(bytes)} (${formatShare(bytes, all)} of all reading) from ${countFiles(atFault)} had been read before.`,
      evidence: { bytes },
      seconds: sum(atFault, (file) => file.read.seconds * repeatedShare(file)),
      calls,
      files: atFault,
      blame: (usage) => usage.read.rereadBytes,
    };
  },
};
