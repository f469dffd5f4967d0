/** What a run may be spending its time on, where that is not the filesystem. */
import { isReadyMade } from '../findings/toolkits.ts';
import { nameFiles } from '../format/names.ts';
import { formatShare } from '../format/units.ts';
import type { Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { HIGH, ownRunSeconds, reaches, waitedShareOf } from '../summary/run-length.ts';

/** Formatting is named from this share of the run. */
const FORMATTING_SHARE = 0.2;
/** A program that copies binary data into its buffer fills it faster than this. One that formats numbers does not. */
const MAX_TEXT_BYTES_PER_SECOND = 200e6;
const NOT_TEXT =
  /\.(gz|bz2|xz|zst|zip|bam|cram|bin|np[yz]|pkl|pt|h5|hdf5|nc4?|parquet|db|sqlite3?|tar|png|jpe?g|[oa]|so)$/;

/**
 * iofs cannot see `fprintf` at work. It does see a program fill one small buffer after another, slowly and with no pause,
 * which is what writing numbers as text looks like.
 */
export function formattingHint(totals: Totals): string | undefined {
  const { files, processes, layerCalls = [], time } = totals;
  const writer = processes.reduce((a, b) => (b.write.small > a.write.small ? b : a), processes[0]!);
  if (time.computingSeconds === undefined || !writer || isReadyMade(writer.command)) return undefined;
  const inLibrary = new Set(layerCalls.map(({ path }) => path));
  const written = files.filter(({ path, write: { gapSeconds = 0, bytes, smallBytes, count, patterns } }) => {
    const isStream = smallBytes > bytes / 2 && patterns.sequential > count / 2;
    return isStream && bytes < MAX_TEXT_BYTES_PER_SECOND * gapSeconds && !NOT_TEXT.test(path) && !inLibrary.has(path);
  });
  const gaps = sum(written, ({ write }) => write.gapSeconds ?? 0);
  const seconds = Math.min(time.computingSeconds, gaps * waitedShareOf(totals));
  if (!reaches(seconds, { ...HIGH, share: FORMATTING_SHARE }, totals)) return undefined;
  return (
    `${formatShare(seconds, ownRunSeconds(totals))} went into making the contents of ${nameFiles(written)}. ` +
    'If that is formatting numbers as text, a binary format would save most of it.'
  );
}

/** Where to look after a "no". */
export function nextStep(totals: Totals): string | undefined {
  const { computingSeconds, queuedSeconds = 0, idleSeconds = 0 } = totals.time;
  if (computingSeconds === undefined || ownRunSeconds(totals) < HIGH.seconds) return undefined;
  const most = Math.max(computingSeconds, queuedSeconds, idleSeconds);
  if (most === computingSeconds) return 'It mostly computes: a profiler such as `perf` or `py-spy` will show where.';
  return most === queuedSeconds
    ? 'It mostly waits for a core: give it more cores, or start fewer threads.'
    : 'It mostly sleeps: look at what it waits for, such as a GPU or the network.';
}
