import { withChunkAdvice } from '../chunks.ts';
import { repeatedAccesses } from '../detect/repeats.ts';
import { type Rule, weighBy } from '../rule.ts';

const ONCE = 'Read the array once, and take the slices from memory.';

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
    return found && { ...found, wording: withChunkAdvice(reReads, found.files, 'read', totals) };
  },
};
