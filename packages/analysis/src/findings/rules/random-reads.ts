import { withChunkHints } from '../chunks.ts';
import { unorderedAccesses } from '../detect/accesses.ts';
import { LOCAL_COPY, type Rule, weighBy } from '../rule.ts';

const ON_CHUNKS = {
  HDF5: 'give them the shape of the slices (`H5Pset_chunk`).',
  h5py: 'give them the shape of the slices (`chunks=`).',
  netCDF: 'give them the shape of the slices (`nc_def_var_chunking`).',
};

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
    HDF5: 'Read the slices in rising order, along the last dimension.',
    h5py: 'Sort the indices, and read along the last dimension.',
    netCDF: 'Read along the last dimension.',
    Parquet: 'Ask for all the columns that you need in one query, and store the file in large row groups.',
    SQLite: 'Add an index that covers the query, or keep more pages in memory with `PRAGMA cache_size`.',
  },
  localDisk: { any: `${LOCAL_COPY} If it fits in memory, \`cat FILE >/dev/null\` puts it in the cache.` },
  needsExactMode: true,
  detect(totals) {
    const found = unorderedAccesses(totals, 'read', 'random');
    return found && { ...found, wording: withChunkHints(randomReads, ON_CHUNKS, found.files, totals) };
  },
};
