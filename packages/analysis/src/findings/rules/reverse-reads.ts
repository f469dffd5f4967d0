import { unorderedAccesses } from '../detect/accesses.ts';
import { LOCAL_COPY, type Rule, weighBy } from '../rule.ts';

export const reverseReads: Rule = {
  id: 'reverse-reads',
  title: 'Reading backwards',
  direction: 'read',
  siteWeight: weighBy('jumps', 'read'),
  darshan: { never: 'Darshan does not tell backward from random reads' },
  explains: ['small-reads', 'misaligned'],
  advice: 'Filesystems read ahead only forwards. Read blocks of 1 MiB or more, and walk each backwards in memory.',
  adviceFor: {
    Fortran: 'Keep the records in an array, instead of `BACKSPACE` in a loop.',
    Python: 'Load the array and use `array[::-1]`.',
  },
  localDisk: { any: LOCAL_COPY },
  needsExactMode: true,
  detect: (totals) => unorderedAccesses(totals, 'read', 'reverse'),
};
