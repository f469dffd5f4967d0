import { smallAccesses } from './accesses.ts';
import type { Rule } from './rule.ts';

export const smallReads: Rule = {
  id: 'small-reads',
  title: 'Small reads',
  advice: 'Read 1 MiB or more at a time, and take the pieces from memory.',
  adviceFor: {
    C: 'Use `fread` after `setvbuf` with a 1 MiB buffer of your own, or `read` whole arrays.',
    Fortran: "Read whole arrays in one `READ`, from a file opened with `access='stream', form='unformatted'`.",
    Python: "Use `open(path, 'rb', buffering=1 << 20)`, or load everything with `numpy.fromfile`.",
    HDF5: 'Read large slices, and store datasets in chunks of about 1 MiB (`H5Pset_chunk`).',
  },
  needsExactMode: true,
  detect: (totals) => smallAccesses(totals, 'read'),
};
