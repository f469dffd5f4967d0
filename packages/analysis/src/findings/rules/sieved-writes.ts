import { nameFiles } from '../../format/names.ts';
import { formatCount } from '../../format/units.ts';
import type { Activity } from '../../summary.ts';
import { sum } from '../../summary/activity.ts';
import { layerPathsOf } from '../layer-paths.ts';
import type { Rule } from '../rule.ts';

const MIN_READS = 100;
/** Sieving reads once for each write. Far more reads or far fewer have another cause. */
const READS_FOR_EACH_WRITE = { least: 0.5, most: 1.1 };

export const sievedWrites: Rule = {
  id: 'sieved-writes',
  title: 'MPI-IO reads before it writes',
  direction: 'write',
  siteWeight: null,
  darshan: 'always',
  explains: ['small-reads', 'random-reads', 'reverse-reads', 're-reads', 're-writes'],
  advice:
    'To write pieces with gaps between them, MPI reads the whole range, fills them in and writes it back. ' +
    'Leave no gaps: let the pieces of all ranks meet, and write them in one collective call.',
  adviceFor: {},
  needsExactMode: true,
  detect(totals) {
    const paths = layerPathsOf(totals);
    const asked = new Set(paths.filter(({ direction }) => direction === 'read').map(({ path }) => path));
    const atFault = paths
      .filter(({ path, calls }) => !asked.has(path) && calls.some(({ layer }) => layer === 'mpiio'))
      .flatMap(({ files }) => files)
      .filter(({ read, write }) => {
        const ratio = read.count / write.count;
        return ratio >= READS_FOR_EACH_WRITE.least && ratio <= READS_FOR_EACH_WRITE.most;
      });
    const blame = (activity: Activity): number => activity.read.count;
    const calls = sum(atFault, blame);
    if (calls < MIN_READS) return undefined;
    const writes = sum(atFault, ({ write }) => write.count);
    return {
      message:
        `The job only wrote ${nameFiles(atFault)} through MPI-IO, ` +
        `yet ${formatCount(calls)} reads came with the ${formatCount(writes)} writes.`,
      evidence: { calls, writes },
      seconds: sum(atFault, ({ read }) => read.seconds),
      calls,
      files: atFault,
      blame,
    };
  },
};
