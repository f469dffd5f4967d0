import type { FileSummary } from '../../summary.ts';
import { withChunkAdvice } from '../chunks.ts';
import { repeatedAccesses } from '../detect/repeats.ts';
import { type Rule, weighBy } from '../rule.ts';

const ONCE = 'Read the array once, and take the slices from memory.';

/**
 * A library that refills its buffer at each step backwards reads the same bytes many times, in one pass of the program.
 * Each further pass would begin with a jump forwards.
 */
function overlapsBackwards({ read: { count, bytes, rereadBytes, patterns } }: FileSummary): boolean {
  const passes = Math.max(1, count - patterns.reverse);
  return 2 * passes < bytes / Math.max(1, bytes - rereadBytes) && patterns.reverse >= 0.9 * count;
}

export const reReads: Rule = {
  id: 're-reads',
  title: 'The same data read again',
  direction: 'read',
  siteWeight: weighBy('bytes', 'read'),
  darshan: 'always',
  explains: ['small-reads', 'random-reads', 'reverse-reads', 'misaligned'],
  advice: 'Read it once and keep it in memory. If it does not fit, do all the work on one part before the next.',
  adviceFor: {
    Python: 'Load it before the loop, or wrap the loader in `functools.lru_cache`.',
    R: 'Call `read.csv` or `readRDS` before the loop.',
    MPI: 'Read it once and keep it in memory. If all ranks need it, read on one and share it with `MPI_Bcast`.',
    HDF5: ONCE,
    h5py: ONCE,
    netCDF: ONCE,
    netCDF4: ONCE,
    Parquet: 'Load the table once, or answer all questions with one query.',
    zarr: 'Each slice reads and unpacks whole chunks again. Read whole chunks (`array.blocks`), and slice them in memory.',
    SQLite: 'Add an index for the query, or keep more pages in memory with `PRAGMA cache_size`.',
  },
  needsExactMode: true,
  detect(totals) {
    const found = repeatedAccesses(totals, 'read');
    if (found?.files.every(overlapsBackwards)) return { ...found, leavesSymptoms: true };
    return found && { ...found, wording: withChunkAdvice(reReads, found.files, 'read', totals) };
  },
};
