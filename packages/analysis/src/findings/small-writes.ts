import { smallAccesses } from './accesses.ts';
import type { Rule } from './rule.ts';

export const smallWrites: Rule = {
  id: 'small-writes',
  title: 'Small writes',
  advice: 'Collect output in memory, and write 1 MiB or more at a time.',
  adviceFor: {
    C: 'Use `fwrite` after `setvbuf` with a 1 MiB buffer of your own. Drop `fflush` and `std::endl` from loops.',
    Fortran: 'Write whole arrays in one unformatted `WRITE`, and drop `FLUSH` from loops.',
    Python: "Use `open(path, 'wb', buffering=1 << 20)` without `flush`, or `array.tofile`.",
    HDF5: 'Write large slices, in chunks of about 1 MiB, and call `H5Fflush` only at checkpoints.',
  },
  detect: (totals) => smallAccesses(totals, 'write'),
};
