import { withChunkAdvice } from '../chunks.ts';
import { repeatedAccesses } from '../detect/repeats.ts';
import { LOCAL_DISK, type Rule, weighBy } from '../rule.ts';

const HEADERS = 'Each flush, and each scattered slice, saves a whole buffer again';
const BLOCKS = 'Each sync, and each scattered slice, saves whole blocks again';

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
    HDF5: `${HEADERS}. Move many rows with one \`H5Dwrite\`, and call \`H5Fflush\` only at checkpoints.`,
    h5py: `${HEADERS}. Assign many rows at once, and call \`flush\` only at checkpoints.`,
    netCDF: `${BLOCKS}. Write whole records, along the last dimension, and call \`nc_sync\` only at checkpoints.`,
    netCDF4: `${BLOCKS}. Assign whole records, along the last dimension, and call \`sync\` only at checkpoints.`,
    zarr: 'A write to part of a chunk saves all of it again. Write whole chunks: gather the data until it fills them.',
    SQLite: 'Put many changes in one transaction, and raise `PRAGMA cache_size` so that its pages stay in memory.',
  },
  localDisk: { any: LOCAL_DISK },
  detect(totals) {
    const found = repeatedAccesses(totals, 'write');
    return found && { ...found, wording: withChunkAdvice(reWrites, found.files, 'write', totals) };
  },
};
