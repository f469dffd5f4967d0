import { repeatedAccesses } from '../detect/repeats.ts';
import { type Rule, weighBy } from '../rule.ts';

const UNPACKED = 'Each slice reads and unpacks whole chunks again.';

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
    HDF5: `${UNPACKED} Make the chunk cache (\`H5Pset_chunk_cache\`) hold all that a slice crosses.`,
    h5py: `${UNPACKED} Make the cache hold all that a slice crosses: \`h5py.File(path, rdcc_nbytes=256 << 20)\`.`,
    netCDF: `${UNPACKED} Read the whole variable once, or enlarge the cache with \`nc_set_var_chunk_cache\`.`,
    netCDF4: `${UNPACKED} Read the whole variable once, or enlarge its cache with \`set_var_chunk_cache\`.`,
    zarr: `${UNPACKED} Read whole chunks (\`array.blocks\`), and slice them in memory.`,
    SQLite: 'Add an index for the query, or keep more pages in memory with `PRAGMA cache_size`.',
  },
  withoutCode: {
    NCO: 'Enlarge the chunk cache with `--cnk_csh BYTES`.',
    HDF5: 'Give the file chunks of the shape that is read, with `h5repack -l CHUNK=…`.',
    netCDF: 'Give the file chunks of the shape that is read, with `nccopy -c`.',
  },
  needsExactMode: true,
  detect: (totals) => repeatedAccesses(totals, 'read'),
};
