import { unorderedAccesses } from './accesses.ts';
import type { Rule } from './rule.ts';

export const randomReads: Rule = {
  id: 'random-reads',
  title: 'Random reads',
  advice: 'Sort the reads by offset, or load the file once and pick from memory.',
  adviceFor: {
    C: 'Sort the offsets before `pread`, or announce them with `posix_fadvise(POSIX_FADV_WILLNEED)`.',
    Fortran: "Read the records of an `access='direct'` file in rising order.",
    Python: 'Read in the order of `numpy.argsort(indices)`, and shuffle in memory afterwards.',
    HDF5: 'Choose a chunk shape that matches the slices you read, and enlarge the cache with `H5Pset_chunk_cache`.',
  },
  needsExactMode: true,
  detect: (totals) => unorderedAccesses(totals, 'read', 'random'),
};
