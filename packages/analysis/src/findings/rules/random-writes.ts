import { withChunkHints } from '../chunks.ts';
import { unorderedAccesses } from '../detect/accesses.ts';
import { LOCAL_DISK, type Rule, weighBy } from '../rule.ts';

const ON_CHUNKS = {
  HDF5: 'write them whole.',
};

export const randomWrites: Rule = {
  id: 'random-writes',
  title: 'Random writes',
  direction: 'write',
  siteWeight: weighBy('jumps', 'write'),
  darshan: { needs: 'offsets', of: ['write'] },
  explains: ['small-writes', 'misaligned'],
  advice: 'Put the data in order in memory, then write it from start to end.',
  adviceFor: {
    C: 'Fill a buffer and `write` it once.',
    Fortran: "Write the records of an `access='direct'` file in rising order.",
    Python: 'Fill a NumPy array and write it with `tofile`, instead of `seek` and `write`.',
    HDF5: 'Write the slices in rising order, along the last dimension.',
    netCDF: 'Write one variable after another, each along its last dimension.',
    SQLite: 'Insert rows in the order of their key, and create the indexes afterwards.',
    MPI: 'Put the data in order in memory, or let `MPI_File_write_all` do so.',
  },
  localDisk: { any: LOCAL_DISK },
  detect(totals) {
    const found = unorderedAccesses(totals, 'write', 'random');
    return found && { ...found, wording: withChunkHints(randomWrites, ON_CHUNKS, found.files, totals) };
  },
};
