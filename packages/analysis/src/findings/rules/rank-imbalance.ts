import { formatBytes, formatSeconds, plural } from '../../format/units.ts';
import type { FileSummary, ProcessSummary } from '../../summary.ts';
import { bytesOf, sum } from '../../summary/activity.ts';
import { collectiveFiles } from '../layer-paths.ts';
import { LARGE_BYTES, type Rule, weighBy } from '../rule.ts';

const MIN_FACTOR = 2;
const MIN_EXCESS = { bytes: 4 * LARGE_BYTES, seconds: 1 };

interface Rank {
  rank: number;
  bytes: number;
  seconds: number;
  processes: ProcessSummary[];
}

/** The ranks of each job step: only they wait for one another. */
function stepsOf(processes: ProcessSummary[]): Rank[][] {
  const steps = new Map<string, Map<number, Rank>>();
  for (const process of processes) {
    if (process.rank === null) continue;
    const key = `${process.job}.${process.step}`;
    const ranks = steps.get(key) ?? new Map<number, Rank>();
    const rank = ranks.get(process.rank) ?? { rank: process.rank, bytes: 0, seconds: 0, processes: [] };
    steps.set(key, ranks.set(process.rank, rank));
    rank.bytes += bytesOf(process);
    rank.seconds += process.seconds;
    rank.processes.push(process);
  }
  return [...steps.values()].map((ranks) => [...ranks.values()]).filter((ranks) => ranks.length > 1);
}

/** The rank with the most of something, if it has far more than the others, and the time that an even share saves. */
function straggler(
  ranks: Rank[],
  measure: 'bytes' | 'seconds',
  collective: FileSummary[],
): { top: Rank; seconds: number } | undefined {
  const top = ranks.reduce((a, b) => (b[measure] > a[measure] ? b : a));
  const all = sum(ranks, (rank) => rank[measure]);
  const others = (all - top[measure]) / (ranks.length - 1);
  // In collective I/O, a few aggregators rightly make the system calls for all.
  const aggregated = sum(collective, (file) => (measure === 'bytes' ? bytesOf(file) : file.seconds));
  if (top[measure] - aggregated < Math.max(MIN_FACTOR * others, others + MIN_EXCESS[measure])) return undefined;
  return {
    top,
    seconds: top.seconds * ((top[measure] - aggregated - (all - aggregated) / ranks.length) / top[measure]),
  };
}

export const rankImbalance: Rule = {
  id: 'rank-imbalance',
  title: 'One rank does far more I/O',
  direction: null,
  siteWeight: weighBy('bytes', 'read', 'write'),
  darshan: 'always',
  explains: [],
  advice: 'The others wait for it. Spread the I/O evenly over the ranks. If the bytes are even, suspect its node.',
  adviceFor: {
    MPI: 'The others wait for it. Spread the I/O evenly: replace a gather to one rank with `MPI_File_write_at_all`.',
    Python: 'With mpi4py, let each rank write its part with `MPI.File.Write_at_all`.',
    HDF5: 'Open the file with `H5Pset_fapl_mpio`, and let each rank write its own hyperslab.',
  },
  detect(totals) {
    const { processes, files } = totals;
    const collective = [...collectiveFiles(totals)];
    const [worst] = stepsOf(processes)
      .flatMap((ranks) => {
        const found = straggler(ranks, 'bytes', collective) ?? straggler(ranks, 'seconds', collective);
        return found ? [{ ...found, others: ranks.filter((rank) => rank !== found.top) }] : [];
      })
      .sort((a, b) => b.seconds - a.seconds);
    if (!worst) return undefined;
    const { top, others, seconds } = worst;
    const isOwn = (file: FileSummary): boolean => bytesOf(file) > 0 && file.processCount <= others.length;
    const meanBytes = sum(others, (rank) => rank.bytes) / others.length;
    const meanSeconds = sum(others, (rank) => rank.seconds) / others.length;
    return {
      message:
        `Rank ${top.rank} moved ${formatBytes(top.bytes)} in ${formatSeconds(top.seconds)}, against ` +
        `${formatBytes(meanBytes)} in ${formatSeconds(meanSeconds)} on average for ${plural(others.length, 'other rank')}.`,
      evidence: { rank: top.rank, bytes: top.bytes, meanBytes, rankSeconds: top.seconds, meanSeconds },
      seconds,
      calls: sum(top.processes, ({ read, write }) => read.count + write.count) * (seconds / top.seconds || 0),
      trips: 0,
      // Files that all ranks use cannot be what sets one rank apart.
      files: files.some(isOwn) ? files.filter(isOwn) : files,
      blame: bytesOf,
      processes: top.processes,
    };
  },
};
