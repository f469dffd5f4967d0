import type { Direction } from '@iofs-ts/core/batch';
import { formatBytes, formatSeconds, plural } from '../../format/units.ts';
import type { FileSummary, ProcessSummary } from '../../summary.ts';
import { bytesOf, sum } from '../../summary/activity.ts';
import { filesApart, slowRanks, type Rank } from '../detect/slow-ranks.ts';
import { collectiveFiles } from '../layer-paths.ts';
import { LARGE_BYTES, type AdviceByToolkit, type Case, type Rule, weighBy } from '../rule.ts';

const MIN_FACTOR = 2;
const MIN_EXCESS_BYTES = 4 * LARGE_BYTES;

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

function spreadAdvice(direction: Direction): AdviceByToolkit {
  const [gather, verb] = direction === 'write' ? ['a gather to', 'Write'] : ['a scatter from', 'Read'];
  return {
    MPI: `The others wait for it. Spread the I/O evenly: replace ${gather} one rank with \`MPI_File_${direction}_at_all\`.`,
    Python: `With mpi4py, let each rank ${direction} its part with \`MPI.File.${verb}_at_all\`.`,
    HDF5: `Open the file with \`H5Pset_fapl_mpio\`, and let each rank ${direction} its own hyperslab.`,
  };
}

/** The rank that moves far more than the others. `aggregated` is the bytes of collective I/O. */
function busiestRank(ranks: Rank[], aggregated: number, files: FileSummary[]): Case | undefined {
  const top = ranks.reduce((a, b) => (b.bytes > a.bytes ? b : a));
  const others = ranks.filter((rank) => rank !== top);
  const meanBytes = sum(others, (rank) => rank.bytes) / others.length;
  if (top.bytes - aggregated < Math.max(MIN_FACTOR * meanBytes, meanBytes + MIN_EXCESS_BYTES)) return undefined;
  const meanSeconds = sum(others, (rank) => rank.seconds) / others.length;
  const evenBytes = (sum(ranks, (rank) => rank.bytes) - aggregated) / ranks.length;
  const excessShare = (top.bytes - aggregated - evenBytes) / top.bytes;
  const mostlyWrites = sum(top.processes, ({ write }) => write.bytes) >= top.bytes / 2;
  return {
    message:
      `Rank ${top.rank} moved ${formatBytes(top.bytes)} in ${formatSeconds(top.seconds)}, against ` +
      `${formatBytes(meanBytes)} in ${formatSeconds(meanSeconds)} on average for ${plural(others.length, 'other rank')}.`,
    wording: { adviceFor: spreadAdvice(mostlyWrites ? 'write' : 'read') },
    evidence: { rank: top.rank, bytes: top.bytes, meanBytes, rankSeconds: top.seconds, meanSeconds },
    seconds: top.seconds * excessShare,
    calls: sum(top.processes, ({ read, write }) => read.count + write.count) * excessShare,
    trips: 0,
    files: filesApart(files, ranks),
    blame: bytesOf,
    processes: top.processes,
  };
}

export const rankImbalance: Rule = {
  id: 'rank-imbalance',
  title: 'One rank does far more I/O',
  direction: null,
  siteWeight: weighBy('bytes', 'read', 'write'),
  darshan: 'always',
  explains: [],
  judges: 'all',
  advice: 'The others wait for it. Spread the I/O evenly over the ranks.',
  adviceFor: {},
  detect(totals, usersOf) {
    // In collective I/O, a few aggregators rightly make the system calls for all.
    const collective = collectiveFiles(totals);
    const [bytes, seconds] = [sum(collective, bytesOf), sum(collective, (file) => file.seconds)];
    return stepsOf(totals.processes)
      .flatMap((ranks) => busiestRank(ranks, bytes, totals.files) ?? slowRanks(ranks, seconds, totals, usersOf) ?? [])
      .sort((a, b) => b.seconds - a.seconds)[0];
  },
};
