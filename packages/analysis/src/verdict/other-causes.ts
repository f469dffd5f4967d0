/** What a run may be spending its time on, where that is not the filesystem. */
import { thoseThatMatter } from '../findings/rule.ts';
import { isReadyMade } from '../findings/toolkits.ts';
import { nameFiles } from '../format/names.ts';
import { formatBytes } from '../format/units.ts';
import type { FileSummary, Totals } from '../summary.ts';
import { sum } from '../summary/activity.ts';
import { HIGH, ownRunSeconds, reaches } from '../summary/run-length.ts';

/** Formatting is named from this share of the run. */
const FORMATTING_SHARE = 0.2;
/** How fast programs write numbers as text: `printf` and Python at about the first rate, and hardly any at the second. */
const TEXT_BYTES_PER_SECOND = { usual: 30e6, most: 200e6 };
const TEXT = /\.(txt|[ct]sv|jsonl?|xml|xyz|pdb|gro|vt[kpu]|lammpstrj|asc|out|log)$|[./]dump\b[^/]*$/;
const BINARY =
  /\.(gz|bz2|xz|zst|zip|bam|cram|bin|np[yz]|pkl|pt|h5|hdf5|nc4?|parquet|db|sqlite3?|tar|png|jpe?g|[oa]|so)$/;

/** By its name, or because the program filled one small buffer after another, slowly and with no pause. */
function looksLikeText({ path, write: { gapSeconds = 0, bytes, smallBytes, count, patterns } }: FileSummary): boolean {
  if (BINARY.test(path) || patterns.sequential <= count / 2) return false;
  return TEXT.test(path) || (smallBytes > bytes / 2 && bytes < TEXT_BYTES_PER_SECOND.most * gapSeconds);
}

/** iofs cannot see `fprintf` at work. It names it where the job wrote enough text to explain much of its computing. */
export function formattingHint(totals: Totals): string | undefined {
  const { files, processes, layerCalls = [], time, concurrency } = totals;
  const [writer] = processes.toSorted((a, b) => b.write.bytes - a.write.bytes);
  if (time.computingSeconds === undefined || !writer || isReadyMade(writer.command)) return undefined;
  const inLibrary = new Set(layerCalls.map(({ path }) => path));
  const texts = files.filter((file) => looksLikeText(file) && !inLibrary.has(file.path));
  const bytes = sum(texts, ({ write }) => write.bytes);
  // Text that came faster than it can be made was only copied.
  if (bytes / concurrency > TEXT_BYTES_PER_SECOND.most * time.computingSeconds) return undefined;
  const gaps = sum(texts, ({ write }) => write.gapSeconds ?? 0);
  const seconds = Math.min(time.computingSeconds, Math.max(gaps, bytes / TEXT_BYTES_PER_SECOND.usual) / concurrency);
  // Waits for a core stretch all computing alike.
  const level = { ...HIGH, share: FORMATTING_SHARE * (1 - (time.queuedSeconds ?? 0) / ownRunSeconds(totals)) };
  if (!reaches(seconds, level, totals)) return undefined;
  const most = thoseThatMatter(texts, ({ write }) => write.bytes);
  return (
    `the job wrote ${formatBytes(bytes)} to ${nameFiles(most)}. If that is numbers as text, formatting them may be ` +
    'much of its computing: try a binary format.'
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
