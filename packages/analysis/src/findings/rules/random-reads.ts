import { unorderedAccesses } from '../detect/accesses.ts';
import { LOCAL_COPY, type Rule, weighBy } from '../rule.ts';

export const randomReads: Rule = {
  id: 'random-reads',
  title: 'Random reads',
  direction: 'read',
  siteWeight: weighBy('jumps', 'read'),
  darshan: { needs: 'offsets', of: ['read'] },
  explains: ['small-reads', 'misaligned'],
  advice: 'Sort the reads by offset, or load the file once and pick from memory.',
  adviceFor: {
    C: 'Sort the offsets before `pread`, or announce them with `posix_fadvise(POSIX_FADV_WILLNEED)`.',
    Fortran: "Read the records of an `access='direct'` file in rising order.",
    Python: 'Read in the order of `numpy.argsort(indices)`, and shuffle in memory afterwards.',
    HDF5: 'Choose a chunk shape that matches the slices you read, and enlarge the cache with `H5Pset_chunk_cache`.',
    h5py: 'Sort the indices, choose `chunks=` of the shape that you read, and enlarge the cache with `rdcc_nbytes`.',
    netCDF: 'Read along the last dimension, or store the variable in chunks of the shape that you read.',
    SQLite: 'Add an index that covers the query, or keep more pages in memory with `PRAGMA cache_size`.',
  },
  localDisk: { any: `${LOCAL_COPY} If it fits in memory, \`cat FILE >/dev/null\` puts it in the cache.` },
  needsExactMode: true,
  detect: (totals) => unorderedAccesses(totals, 'read', 'random'),
};
