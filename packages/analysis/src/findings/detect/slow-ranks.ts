/** Ranks that take far longer than the others for the same work, and what only they have in common. */
import { formatBytes, formatList, formatSeconds, plural } from '../../format/units.ts';
import type { FileSummary, ProcessSummary, Totals } from '../../summary.ts';
import { allCallsOf, bytesOf, sum } from '../../summary/activity.ts';
import type { UsersOf } from '../../tally/job.ts';
import type { Case } from '../rule.ts';

const MIN_FACTOR = 2;
const MIN_EXCESS_SECONDS = 1;
/** A node or a target is named if it serves this part of the slow ranks, and the slow are this part of those it serves. */
const MIN_OVERLAP = 0.8;
/** Up to this many times the others' bytes, a rank's work counts as even. */
const MAX_EVEN_FACTOR = 1.5;
const MAX_NAMED = 3;

export interface Rank {
  rank: number;
  bytes: number;
  seconds: number;
  processes: ProcessSummary[];
}

/** The lower of two middle values, so that of two ranks the faster is the usual one. */
function medianOf(values: number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1]!;
}

/** The few nodes or targets that serve the slow ranks and hardly any other. `served` has the ranks of each. */
function suspectsOf<Name>(served: Map<Name, Set<Rank>>, slow: Set<Rank>): Name[] {
  const slowOf = (ranks: Set<Rank>): Rank[] => [...ranks].filter((rank) => slow.has(rank));
  const candidates = [...served]
    .map(([name, ranks]) => ({ name, slow: slowOf(ranks), all: ranks.size }))
    .filter((each) => each.slow.length >= MIN_OVERLAP * each.all);
  // The other stripes of a slow file may lie on targets that serve no other rank.
  const most = candidates.reduce((top, each) => Math.max(top, each.slow.length), 0);
  const suspects = candidates.filter((each) => each.slow.length >= most / 2);
  const covered = new Set(suspects.flatMap((each) => each.slow));
  return covered.size >= MIN_OVERLAP * slow.size && suspects.length <= MAX_NAMED
    ? suspects.map(({ name }) => name)
    : [];
}

function servedBy<Name>(pairs: [Name, Rank][]): Map<Name, Set<Rank>> {
  const served = new Map<Name, Set<Rank>>();
  for (const [name, rank] of pairs) served.set(name, (served.get(name) ?? new Set()).add(rank));
  return served;
}

function culpritOf(ranks: Rank[], slow: Set<Rank>, { stripes = [] }: Totals, usersOf: UsersOf): string {
  const rankOf = new Map(ranks.flatMap((rank) => rank.processes.map((process) => [process, rank])));
  // A file that half of the ranks use cannot set the slow ones apart.
  const onTargets = stripes.flatMap(({ path, targets = [] }) => {
    const users = usersOf(path).flatMap((process) => rankOf.get(process) ?? []);
    return users.length > ranks.length / 2
      ? []
      : targets.flatMap((target) => users.map((rank): [number, Rank] => [target, rank]));
  });
  const onNodes = ranks.flatMap((rank): [string, Rank][] =>
    rank.processes[0]!.host ? [[rank.processes[0]!.host, rank]] : [],
  );
  const [nodes, targets] = [suspectsOf(servedBy(onNodes), slow), suspectsOf(servedBy(onTargets), slow)];
  const names = targets.map((target) => `${target} (OST${target.toString(16).padStart(4, '0')})`);
  const facts = [
    nodes.length > 0 &&
      `The slow ranks ran on ${formatList(nodes, MAX_NAMED)}: leave ${nodes.length > 1 ? 'those nodes' : 'that node'} out (\`--exclude\` in SLURM).`,
    targets.length > 0 &&
      `The slow ranks' files lie on Lustre target ${names.join(', ')}: keep new files off it with \`lfs setstripe -o\`.`,
  ].filter(Boolean);
  return facts.length > 0
    ? `${facts.join(' ')} Tell your administrators.`
    : 'Suspect their node, or the storage that holds their files. Run again, and if it stays, tell your administrators.';
}

/** `ranks` are those of one job step, of which none moved far more than the others. `aggregated` is the time in collective I/O. */
export function slowRanks(ranks: Rank[], aggregated: number, totals: Totals, usersOf: UsersOf): Case | undefined {
  const usual = medianOf(ranks.map(({ seconds }) => seconds));
  const isSlow = ({ seconds }: Rank): boolean =>
    seconds - aggregated >= Math.max(MIN_FACTOR * usual, usual + MIN_EXCESS_SECONDS);
  const slow = ranks.filter(isSlow).sort((a, b) => b.seconds - a.seconds);
  const [top] = slow;
  if (!top) return undefined;
  const others = ranks.filter((rank) => !isSlow(rank));
  const meanOf = (amount: (rank: Rank) => number): number => sum(others, amount) / others.length;
  const [meanBytes, meanSeconds] = [meanOf(({ bytes }) => bytes), meanOf(({ seconds }) => seconds)];
  const callsOf = ({ processes }: Rank): number => sum(processes, allCallsOf);
  const makesMoreCalls = callsOf(top) >= MIN_FACTOR * meanOf(callsOf);
  const movesMore = top.bytes >= MAX_EVEN_FACTOR * meanBytes && meanBytes > 0;
  const isEven = !makesMoreCalls && !movesMore;
  const advice = isEven
    ? `The others wait, and the work is even, so the program is not the cause. ${culpritOf(ranks, new Set(slow), totals, usersOf)}`
    : `The others wait for it. It made ${plural(callsOf(top), 'call')}, and they ${plural(meanOf(callsOf), 'call')} each: find what only this rank does, and spread that evenly.`;
  const who = `${slow.length > 1 ? 'Ranks' : 'Rank'} ${formatList(
    slow.map(({ rank }) => String(rank)),
    4,
  )}`;
  const seconds = top.seconds - aggregated - meanSeconds;
  return {
    message:
      `${who} took ${slow.length > 1 ? 'up to ' : ''}${formatSeconds(top.seconds)} for ${formatBytes(top.bytes)}, against ` +
      `${formatSeconds(meanSeconds)} for ${formatBytes(meanBytes)} on average for ${plural(others.length, 'other rank')}.`,
    wording: isEven ? { title: 'Some ranks are slow on equal bytes', advice } : { advice },
    evidence: {
      rank: top.rank,
      bytes: top.bytes,
      meanBytes,
      rankSeconds: top.seconds,
      meanSeconds,
      slowRanks: slow.length,
    },
    seconds,
    calls: callsOf(top) * (seconds / top.seconds),
    trips: 0,
    files: filesApart(totals.files, ranks),
    blame: (activity) => activity.seconds,
    // The run waits for the slowest, so the time is that rank's alone.
    processes: top.processes,
  };
}

/** Files that all ranks use cannot be what sets some of them apart. */
export function filesApart(files: FileSummary[], ranks: Rank[]): FileSummary[] {
  const own = files.filter((file) => bytesOf(file) > 0 && file.processCount < ranks.length);
  return own.length > 0 ? own : files;
}
