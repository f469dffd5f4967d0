/** What a reader must know before trusting the figures. */
import type { Totals } from './summary.ts';
import { formatBytes, formatList, plural } from './units.ts';

export function isIdle(totals: Totals): boolean {
  return Object.keys(totals.operations).length === 0;
}

/** What is missing from the profile, apart from its beginning and its end. */
export function lossNotices({ lostEvents, losses }: Totals): string[] {
  const { missingBatches, unwrittenBatches, damagedBytes, workerRestarts, faults } = losses;
  const intervals = (count: number): string => plural(count, 'interval');
  return [
    damagedBytes > 0 && `The profile is damaged: ${formatBytes(damagedBytes)} failed the checksum and were skipped.`,
    unwrittenBatches > 0 && `${intervals(unwrittenBatches)} could not be written to the profile: was its disk full?`,
    missingBatches > 0 && `The totals are too low: the profile has gaps of ${intervals(missingBatches)} in all.`,
    lostEvents > 0 &&
      `The detail of ${plural(lostEvents, 'call')} was lost. They count in the totals by operation, ` +
        'but not in files, processes, sizes, patterns or percentiles.',
    workerRestarts > 0 &&
      `A worker of the monitor was restarted ${plural(workerRestarts, 'time')}: detail may be missing.`,
    faults > 0 && `${plural(faults, 'request')} failed inside iofs, and the program got EIO: see the log.`,
  ].filter((notice) => notice !== false);
}

export function noticesOf(totals: Totals): string[] {
  const { batches, hosts, losses, mode, engine, mounts } = totals;
  if (batches === 0) {
    return ['The profile is incomplete: it holds no whole interval yet.', ...lossNotices(totals)];
  }
  const where = hosts.length > 1 ? ` for ${plural(losses.unfinishedAgents, 'agent')}` : '';
  const idle = isIdle(totals);
  return [
    !totals.complete && `The profile is incomplete${where}: the job is still running, was killed, or the file was cut.`,
    losses.earlierBatches > 0 &&
      `The first ${plural(losses.earlierBatches, 'interval')} of the run cannot be found: ` +
        'the profile was rotated, or its start is lost.',
    ...lossNotices(totals),
    idle &&
      `No I/O touched the watched directories (${formatList(mounts, 3)}). Name the directory that holds the data ` +
        'with --watch DIR. Files opened before the start, as by a shell redirection, are not seen.',
    !idle &&
      mode !== 'exact' &&
      `${mode === 'cached' ? 'In' : 'Some agents ran in'} cached mode${mode === 'cached' ? '' : ', where'} reads are ` +
        "the kernel's readahead, not the program's calls: use --mode exact to judge their sizes and patterns.",
    !idle && engine === 'fuse-native' && 'The fuse-native engine cannot tell processes apart.',
  ].filter((notice) => notice !== false);
}
