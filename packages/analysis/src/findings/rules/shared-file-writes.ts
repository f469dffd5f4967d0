import { LIBFUSE_WRITE_BYTES } from '@iofs-ts/core/engine-limits';
import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount, plural } from '../../format/units.ts';
import type { FileSummary, Totals } from '../../summary.ts';
import { accessesOf, sum } from '../../summary/activity.ts';
import { collectiveFiles } from '../layer-paths.ts';
import { isOnLustre, stripeCountFor, stripesOf } from '../lustre.ts';
import { LARGE_BYTES, type Rule, type Wording, weighBy } from '../rule.ts';

const MIN_CALLS = 100;
const MIN_BYTES = 4 * LARGE_BYTES;
/** Fewer writes than this for each process are commands that took turns, as with `>>` in a script. */
const MIN_CALLS_PER_WRITER = 2;

const LOCKS = 'Writers of one file wait for its locks.';

function onLustre(files: FileSummary[], writers: number, totals: Totals): Partial<Wording> {
  if (!isOnLustre(files, totals)) return {};
  const [[stripes], count] = [stripesOf(files, totals), stripeCountFor(writers)];
  const wording: Partial<Wording> = {};
  if (stripes) wording.advice = `${LOCKS} Give each its own file, or whole stripes of ${stripes.size} bytes.`;
  if ((stripes?.count ?? 0) < count) {
    wording.withoutCode = {
      any: `Spread the file over more Lustre targets: \`lfs setstripe -c ${count}\` on its directory, beforehand.`,
    };
  }
  return wording;
}

export const sharedFileWrites: Rule = {
  id: 'shared-file-writes',
  title: 'Several processes write one file',
  direction: 'write',
  siteWeight: weighBy('count', 'write'),
  darshan: 'always',
  explains: [],
  advice: `${LOCKS} Give each its own file, or its own aligned blocks of 1 MiB or more.`,
  adviceFor: {
    MPI: `${LOCKS} Use collective MPI-IO (\`MPI_File_write_at_all\`).`,
    h5py: 'Write inside `with dataset.collective:`, or give each process a file of its own.',
    netCDF: 'Turn on collective access with `nc_var_par_access`, or give each process a file of its own.',
    SQLite: 'Writers of one database take turns. Let one process write, or give each a database of its own.',
    HDF5: 'Turn on collective transfers with `H5Pset_dxpl_mpio(dxpl, H5FD_MPIO_COLLECTIVE)`.',
  },
  detect(totals) {
    const { engine, concurrency } = totals;
    // The commands of a script can write one file within one interval too, but they take turns.
    if (concurrency === 1) return undefined;
    const collective = collectiveFiles(totals, 'write');
    const files = totals.files.filter((file) => !collective.has(file));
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
        `${atFault.length > 1 ? 'Up to ' : ''}${formatCount(writers)} processes${hosts > 0 ? ` on ${plural(hosts, 'host')}` : ''} shared ` +
        `${nameFiles(atFault)}, in ${plural(calls, 'write')} of ${formatBytes(meanBytes)} on average.`,
      wording: onLustre(atFault, writers, totals),
      evidence: { writers, hosts, calls, meanBytes },
      seconds: sum(atFault, (file) => file.write.seconds),
      calls,
      files: atFault,
      blame: (activity) => activity.write.count,
      severity:
        aligned && meanBytes >= 0.9 * (engine === 'fuse-native' ? LIBFUSE_WRITE_BYTES : LARGE_BYTES)
          ? 'info'
          : undefined,
    };
  },
};
