import { LARGER_CHUNKS, withChunkHints } from '../chunks.ts';
import { smallAccesses } from '../detect/accesses.ts';
import { LOCAL_COPY, type Rule, weighBy } from '../rule.ts';

export const smallReads: Rule = {
  id: 'small-reads',
  title: 'Small reads',
  direction: 'read',
  siteWeight: weighBy('small', 'read'),
  darshan: { needs: 'sizes', of: ['read'] },
  explains: ['misaligned'],
  advice: 'Read 1 MiB or more at a time, and take the pieces from memory.',
  adviceFor: {
    C: 'Use `fread` after `setvbuf` with a 1 MiB buffer of your own, or `read` whole arrays.',
    Fortran: "Read whole arrays in one `READ`, from a file opened with `access='stream', form='unformatted'`.",
    Python: "Use `open(path, 'rb', buffering=1 << 20)`, or load everything with `numpy.fromfile`.",
    R: 'Give `readBin` or `readLines` a large `n`, or use `data.table::fread`.',
    Shell: '`read` may take a byte at a time: give the file to `awk`, or to `mapfile` in Bash.',
    HDF5: 'Read large slices, along the last dimension.',
    h5py: 'Read large slices, along the last dimension.',
    netCDF: 'Read many values with each `nc_get_vara`, along the last dimension.',
    netCDF4: 'Read large slices, along the last dimension.',
    SQLite: 'Add an index for the query, or keep more pages in memory with `PRAGMA cache_size`.',
  },
  withoutCode: {
    dd: 'Give `dd` a larger block: `bs=1M`.',
  },
  localDisk: { any: LOCAL_COPY },
  needsExactMode: true,
  detect(totals) {
    const found = smallAccesses(totals, 'read');
    return found && { ...found, wording: withChunkHints(smallReads, LARGER_CHUNKS, found.files, totals) };
  },
};
