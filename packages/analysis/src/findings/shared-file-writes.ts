import { LIBFUSE_WRITE_BYTES } from '@iofs-ts/core/engine-limits';
import { formatBytes, formatCount, plural } from '../units.ts';
import { accessesOf, sum } from '../usage.ts';
import { countFiles, LARGE_BYTES, type Rule } from './rule.ts';

const MIN_CALLS = 100;
const MIN_BYTES = 4 * LARGE_BYTES;
/** Fewer writes than this for each process are commands that took turns, as with `>>` in a script. */
const MIN_CALLS_PER_WRITER = 2;

export const sharedFileWrites: Rule = {
  id: 'shared-file-writes',
  title: 'Several processes write one file',
  advice:
    'Writers that share a stripe wait for its lock. Give each its own file, or its own aligned blocks of 1 MiB or more.',
  adviceFor: {
    C: 'Use collective MPI-IO (`MPI_File_write_at_all`). On Lustre, stripe the file with `lfs setstripe -c`.',
    Fortran: 'Use collective MPI-IO (`MPI_File_write_at_all`), or gather to one rank on each node.',
    HDF5: 'Turn on collective transfers with `H5Pset_dxpl_mpio(dxpl, H5FD_MPIO_COLLECTIVE)`.',
  },
  detect({ files, engine }) {
    const atFault = files.filter(
      ({ write, writerCount, writerHosts, writersAtOnce }) =>
        (writersAtOnce > 1 || writerHosts > 1) &&
        write.count >= MIN_CALLS_PER_WRITER * writerCount &&
        (write.count >= MIN_CALLS || write.bytes >= MIN_BYTES),
    );
    if (atFault.length === 0) return undefined;
    const calls = sum(atFault, (file) => accessesOf(file.write));
    const meanBytes = sum(atFault, (file) => file.write.bytes) / calls;
    const { writerCount: writers, writerHosts: hosts } = atFault.reduce((a, b) =>
      b.writerCount > a.writerCount ? b : a,
    );
    const aligned = sum(atFault, (file) => file.write.misaligned) === 0;
    return {
      message:
        `${atFault.length > 1 ? 'Up to ' : ''}${formatCount(writers)} processes on ${plural(hosts, 'host')} shared ` +
        `${countFiles(atFault)}, in ${plural(calls, 'write')} of ${formatBytes(meanBytes)} on average.`,
      evidence: { writers, hosts, calls, meanBytes },
      seconds: sum(atFault, (file) => file.write.seconds),
      calls,
      files: atFault,
      blame: (usage) => usage.write.count,
      severity:
        aligned && meanBytes >= 0.9 * (engine === 'direct' ? LARGE_BYTES : LIBFUSE_WRITE_BYTES) ? 'info' : undefined,
    };
  },
};
