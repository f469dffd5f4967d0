/** What a reader must know before trusting the figures. */
import { formatBytes, formatList, formatSeconds, plural } from '../format/units.ts';
import type { SkippedFile, Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { filesUsed, isOnlyPassed } from '../summary/directories.ts';

/** A program that opens no file may still make this many calls on its working directory. */
const FEW_CALLS = 50;
const NAMED_FILES = 20;

const LOOKING = ['lookup', 'getattr', 'access', 'statfs', 'getxattr', 'opendir', 'readdir', 'releasedir'];

function hasFewCalls({ operations }: Totals): boolean {
  return sum(Object.values(operations), ({ count }) => count) <= FEW_CALLS;
}

/** `iofs run` itself enters the directory, so even an empty run has a `chdir` and the lookups that lead to it. */
export function isIdle(totals: Totals): boolean {
  if (totals.darshan) return totals.files.length === 0 && !totals.layers;
  if (!hasFewCalls(totals) || totals.lostEvents > 0) return false;
  const [last, ...more] = filesUsed(totals);
  return !last || (more.length === 0 && isOnlyPassed(last) && last.calls.access !== undefined);
}

/** True if the job only listed or searched directories, as Python does for modules while its data lies elsewhere. */
function onlyLooked(totals: Totals): boolean {
  return hasFewCalls(totals) && Object.keys(totals.operations).every((name) => LOOKING.includes(name));
}

/** What is missing from the profile, apart from its beginning and its end. */
export function lossNotices({ lostEvents, losses, engine }: Totals): string[] {
  const { missingBatches, unwrittenBatches, damagedBytes, workerRestarts, faults } = losses;
  const intervals = (count: number): string => plural(count, 'interval');
  return [
    damagedBytes > 0 && `The profile is damaged: ${formatBytes(damagedBytes)} failed the checksum and were skipped.`,
    unwrittenBatches > 0 && `${intervals(unwrittenBatches)} could not be written to the profile: was its disk full?`,
    missingBatches > 0 && `The totals are too low: the profile has gaps of ${intervals(missingBatches)} in all.`,
    lostEvents > 0 &&
      `The detail of ${plural(lostEvents, 'call')} was lost. They count in the totals by operation, ` +
        (engine === 'preload' ? 'file and process, but not in ' : 'but not in files, processes, ') +
        'sizes, patterns or percentiles.',
    workerRestarts > 0 &&
      `The part of iofs that counts calls was restarted ${plural(workerRestarts, 'time')}: detail may be missing.`,
    faults > 0 && `${plural(faults, 'request')} failed inside iofs, and the program got EIO: see the log.`,
  ].filter((notice) => notice !== false);
}

function stopNotices({ stops }: Totals): (string | false)[] {
  if (!stops) return [];
  const { pausedSeconds, pausedCalls, clockSteps } = stops;
  const stop =
    pausedSeconds > 0
      ? `The job was stopped for about ${formatSeconds(pausedSeconds)}, which counts neither as run time nor as I/O.`
      : 'A process was stopped for a while, which does not count as I/O.';
  const calls =
    pausedCalls > 0 ? ` The latencies leave out ${plural(pausedCalls, 'call')} that the stop interrupted.` : '';
  return [
    pausedSeconds + pausedCalls > 0 && stop + calls,
    clockSteps > 0 &&
      "The node's clock was set during the run. Durations and rates are right, but times of day may not be.",
  ];
}

export function skippedNotices(leftOut: SkippedFile[], named = NAMED_FILES): string[] {
  const sorted = leftOut.toSorted((a, b) => Number(a.harmless ?? false) - Number(b.harmless ?? false));
  const notices = sorted
    .slice(0, named)
    .map(({ path, reason, harmless }) => `${harmless ? '' : 'Incomplete: '}${path} was left out: ${reason}.`);
  const rest = leftOut.length - notices.length;
  return rest > 0
    ? [...notices, `${plural(rest, 'more file was', 'more files were')} left out: \`iofs report --json\` lists them.`]
    : notices;
}

function quietNotice({ mounts, engine }: Totals, idle: boolean, isExplained: boolean): string {
  if (mounts.includes('/')) {
    return `${idle ? 'No I/O' : 'No opening of a file'} was seen outside the system's directories.`;
  }
  const redirections =
    engine === 'preload' ? '' : ' Files opened before the start, as by a shell redirection, are not seen.';
  const cure = isExplained ? '' : ` Name the directory that holds the data with --watch DIR.${redirections}`;
  return `${idle ? 'No I/O touched' : 'No file was opened in'} the watched directories (${formatList(mounts, 3)}).${cure}`;
}

/** `uncounted` says what is known of the I/O that passed the engine by. */
export function noticesOf(totals: Totals, uncounted: string[] = []): string[] {
  const { batches, hosts, losses, mode } = totals;
  if (batches === 0) {
    const empty =
      losses.damagedBytes > 0
        ? 'No interval of the profile can be read.'
        : 'The profile is incomplete: it holds no whole interval yet.';
    return [empty, ...lossNotices(totals)];
  }
  const where = hosts.length > 1 ? ` for ${plural(losses.unfinishedAgents, 'agent')}` : '';
  const idle = isIdle(totals);
  return [
    losses.unfinishedAgents > 0 &&
      `The profile is incomplete${where}: the job is still running, was killed, or the file was cut.`,
    losses.earlierBatches > 0 &&
      `The first ${plural(losses.earlierBatches, 'interval')} of the run cannot be found: ` +
        'the profile reached its size limit and dropped them, or its start is lost.',
    ...lossNotices(totals),
    ...stopNotices(totals),
    (idle || onlyLooked(totals)) && quietNotice(totals, idle, uncounted.length > 0),
    ...uncounted,
    !idle &&
      mode !== 'exact' &&
      `${mode === 'cached' ? 'In' : 'Some agents ran in'} cached mode${mode === 'cached' ? '' : ', where'} reads are ` +
        'counted as the system fetched them, not as the program made them: use --mode exact to judge their sizes and patterns.',
  ].filter((notice) => notice !== false);
}
