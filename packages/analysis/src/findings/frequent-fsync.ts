import { formatBytes, formatCount } from '../units.ts';
import { LARGE_BYTES, type Rule } from './rule.ts';

const MIN_CALLS = 50;

export const frequentFsync: Rule = {
  id: 'frequent-fsync',
  title: 'Frequent fsync',
  advice: 'Each fsync waits for the storage. Sync once for each checkpoint, and commit many database rows at a time.',
  adviceFor: {
    C: 'Move `fsync` and `MPI_File_sync` out of the loop. `fflush` is enough for others on the node to see the data.',
    Python: 'Drop `os.fsync` from loops. With `sqlite3`, use `executemany` and one `commit`.',
  },
  detect({ operations, files }) {
    const { fsync, write } = operations;
    if (!fsync || fsync.count < MIN_CALLS) return undefined;
    const meanBytes = (write?.bytes ?? 0) / fsync.count;
    if (meanBytes >= LARGE_BYTES) return undefined;
    return {
      message: `${formatCount(fsync.count)} fsync calls came after only ${formatBytes(meanBytes)} of writing each.`,
      evidence: { calls: fsync.count, meanBytes },
      seconds: fsync.seconds,
      // Beyond the trip to the server, each waits for a disk.
      calls: 5 * fsync.count,
      files,
      blame: (usage) => usage.calls.fsync?.count ?? 0,
    };
  },
};
