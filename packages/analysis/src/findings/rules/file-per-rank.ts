import { groupByName, nameFiles } from '../../format/names.ts';
import { formatCount } from '../../format/units.ts';
import { callsOf, opensOf, sum } from '../../summary/activity.ts';
import { isOnLustre, stripesOf } from '../lustre.ts';
import { type Rule, weighBy } from '../rule.ts';

/** With fewer ranks than this, a file for each is often the fastest way. */
const MIN_RANKS = 1000;
const MIN_FILES_PER_RANK = 0.9;

const FEWER = 'One server makes all the files, one after another. Let many ranks share a file';
const ONE_STRIPE = 'Give these files one Lustre stripe each: `lfs setstripe -c 1` on their directory.';

export const filePerRank: Rule = {
  id: 'file-per-rank',
  title: 'A file for each rank',
  direction: null,
  siteWeight: weighBy('count', 'open', 'create'),
  darshan: 'always',
  explains: ['many-small-files', 'metadata-heavy', 'failed-lookups'],
  advice: `${FEWER}, with collective MPI-IO, or write one for each node.`,
  adviceFor: {
    HDF5: `${FEWER}: open it with \`H5Pset_fapl_mpio\`.`,
    netCDF: `${FEWER}: make it with \`nc_create_par\`.`,
  },
  detect(totals) {
    const { files, processes, parallelism: ranks } = totals;
    if (ranks < MIN_RANKS) return undefined;
    const writers = new Set(processes.flatMap(({ rank, write }) => (rank !== null && write.count > 0 ? [rank] : [])));
    const own = files.filter((file) => !file.other && file.writerCount === 1);
    // The largest jobs have more files than the table has rows.
    const listed = files.some(({ other }) => other) ? Math.min(ranks, Math.max(MIN_RANKS, files.length)) : ranks;
    const atFault = groupByName(own).flatMap(({ rows }) => (rows.length >= MIN_FILES_PER_RANK * listed ? rows : []));
    if (atFault.length === 0 || writers.size < MIN_FILES_PER_RANK * ranks) return undefined;
    const stripes = stripesOf(atFault, totals);
    const mayBeStriped = stripes.length > 0 ? stripes.some(({ count }) => count > 1) : isOnLustre(atFault, totals);
    return {
      wording: mayBeStriped ? { withoutCode: { any: ONE_STRIPE } } : undefined,
      message: `${formatCount(ranks)} ranks wrote ${nameFiles(atFault)}, each file from one rank.`,
      evidence: { ranks, files: atFault.length },
      seconds: sum(atFault, (file) => callsOf(file.calls, ['open', 'create', 'release']).seconds),
      calls: sum(atFault, opensOf),
      files: atFault,
      blame: opensOf,
    };
  },
};
