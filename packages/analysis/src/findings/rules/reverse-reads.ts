import { unorderedAccesses } from '../detect/accesses.ts';
import { LOCAL_COPY, type Rule, weighBy } from '../rule.ts';

export const reverseReads: Rule = {
  id: 'reverse-reads',
  title: 'Reading backwards',
  direction: 'read',
  siteWeight: weighBy('jumps', 'read'),
  darshan: { never: 'Darshan does not tell backward from random reads' },
  explains: ['small-reads', 'misaligned', 're-reads'],
  advice: 'Filesystems read ahead only forwards. Read blocks of 1 MiB or more, and walk each backwards in memory.',
  adviceFor: {
    Fortran: 'Read the records forwards into an array, instead of `BACKSPACE` or a falling `rec=` in a loop.',
    Python: 'Load the array and use `array[::-1]`.',
  },
  localDisk: { any: LOCAL_COPY },
  needsExactMode: true,
  detect: (totals) => unorderedAccesses(totals, 'read', 'reverse'),
};
