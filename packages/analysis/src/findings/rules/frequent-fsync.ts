import { formatBytes, formatCount } from '../../format/units.ts';
import { LARGE_BYTES, LOCAL_DISK, type Rule, weighBy, isEnough } from '../rule.ts';

const MIN_CALLS = 50;
/** Each commit writes a little, here and there, and may make and remove a journal. */
const SYMPTOMS = [
  'small-reads',
  'small-writes',
  'random-reads',
  'random-writes',
  'misaligned',
  're-reads',
  're-writes',
  'many-small-files',
  'reopen-churn',
  'metadata-heavy',
  'failed-lookups',
];

export const frequentFsync: Rule = {
  id: 'frequent-fsync',
  title: 'Frequent fsync',
  direction: null,
  siteWeight: weighBy('count', 'fsync'),
  darshan: { needs: 'fsyncs', of: ['write'] },
  explains: SYMPTOMS,
  advice: 'Each fsync waits for the storage. Sync once for each checkpoint, not for each record.',
  adviceFor: {
    C: 'Move `fsync` out of the loop. `fflush` is enough for others on the node to see the data.',
    Python: 'Drop `os.fsync` from loops.',
    SQLite: 'Each commit waits for the storage. Put many changes in one transaction: `BEGIN` before, `COMMIT` after.',
  },
  localDisk: { any: LOCAL_DISK },
  detect(totals) {
    const { operations, files } = totals;
    const { fsync, write } = operations;
    if (!fsync || !isEnough(fsync.count, MIN_CALLS, fsync.seconds, files, totals)) return undefined;
    const meanBytes = (write?.bytes ?? 0) / fsync.count;
    if (meanBytes >= LARGE_BYTES) return undefined;
    return {
      message: `${formatCount(fsync.count)} fsync calls came after only ${formatBytes(meanBytes)} of writing each.`,
      evidence: { calls: fsync.count, meanBytes },
      seconds: fsync.seconds,
      spareSeconds: fsync.seconds,
      calls: fsync.count,
      serverCalls: { fsync: fsync.count },
      files,
      blame: (activity) => activity.calls.fsync?.count ?? 0,
    };
  },
};
