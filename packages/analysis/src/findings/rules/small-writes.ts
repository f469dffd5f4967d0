import { LARGER_CHUNKS, withChunkHints } from '../chunks.ts';
import { smallAccesses } from '../detect/accesses.ts';
import { LOCAL_DISK, type Rule, weighBy } from '../rule.ts';

export const smallWrites: Rule = {
  id: 'small-writes',
  title: 'Small writes',
  direction: 'write',
  siteWeight: weighBy('small', 'write'),
  darshan: { needs: 'sizes', of: ['write'] },
  explains: ['misaligned'],
  advice: 'Collect output in memory, and write 1 MiB or more at a time.',
  adviceFor: {
    C: 'Use `fwrite` after `setvbuf` with a 1 MiB buffer of your own. Drop `fflush` and `std::endl` from loops.',
    Fortran: 'Write whole arrays in one unformatted `WRITE`, and drop `FLUSH` from loops.',
    Python: "Use `open(path, 'wb', buffering=1 << 20)` without `flush`, or `array.tofile`.",
    R: 'Build the lines with `paste`, and write them with one `writeLines`.',
    Shell: 'Each `echo` is a write: pipe the loop through `cat`, or let `awk` make the lines.',
    HDF5: 'Write large slices, and call `H5Fflush` only at checkpoints.',
    h5py: 'Assign large slices, and call `flush` only at checkpoints.',
    netCDF: 'Write many values with each `nc_put_vara`, and call `nc_sync` only at checkpoints.',
    netCDF4: 'Assign large slices, and call `sync` only at checkpoints.',
    Parquet: 'Gather many rows for each row group, instead of writing each batch as it comes.',
    SQLite: 'Put many changes in one transaction, and set `PRAGMA page_size=65536` before the first table.',
  },
  withoutCode: {
    dd: 'Give `dd` a larger block: `bs=1M`.',
    LAMMPS: 'Dump less often, and set `dump_modify ID flush no`.',
    Fortran: "If `GFORTRAN_UNBUFFERED_ALL` is set, unset it. With Intel's compiler, set `FORT_BUFFERED=true`.",
  },
  localDisk: { any: LOCAL_DISK },
  detect(totals) {
    const found = smallAccesses(totals, 'write');
    return found && { ...found, wording: withChunkHints(smallWrites, LARGER_CHUNKS, found.files, totals) };
  },
};
