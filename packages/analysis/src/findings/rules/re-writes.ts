import { repeatedAccesses } from '../detect/repeats.ts';
import { LOCAL_DISK, type Rule, weighBy } from '../rule.ts';

const REPACKED = 'A write to part of a chunk saves all of it again. Write whole chunks';

export const reWrites: Rule = {
  id: 're-writes',
  title: 'The same data written again',
  direction: 'write',
  siteWeight: weighBy('bytes', 'write'),
  darshan: { never: 'Darshan does not tell appending from writing over' },
  explains: [
    're-reads',
    'small-reads',
    'small-writes',
    'random-reads',
    'random-writes',
    'misaligned',
    'many-small-files',
    'reopen-churn',
    'metadata-heavy',
    'failed-lookups',
  ],
  advice: 'Keep it in memory until it is final, or append only what is new. If these are checkpoints, save less often.',
  adviceFor: {
    Python: 'Move `to_csv`, `numpy.save` or `json.dump` after the loop.',
    R: 'Move `write.csv` or `saveRDS` after the loop.',
    HDF5: `${REPACKED}, or enlarge the cache with \`H5Pset_chunk_cache\`.`,
    h5py: `${REPACKED}, or enlarge the cache with \`rdcc_nbytes\`.`,
    netCDF: `${REPACKED}, or enlarge the cache with \`nc_set_var_chunk_cache\`.`,
    netCDF4: `${REPACKED}, or enlarge the cache with \`set_var_chunk_cache\`.`,
    zarr: `${REPACKED}: gather the data until it fills them.`,
    SQLite: 'Put many changes in one transaction, and raise `PRAGMA cache_size` so that its pages stay in memory.',
  },
  withoutCode: { NCO: 'Enlarge the chunk cache with `--cnk_csh BYTES`.' },
  localDisk: { any: LOCAL_DISK },
  detect: (totals) => repeatedAccesses(totals, 'write'),
};
