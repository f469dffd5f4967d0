/** How much shorter the run would be with a finding mended. */
import { unitOf } from '../format/units.ts';
import type { FileSummary, Range, Totals } from '../summary.ts';
import { gapSecondsOf, lockTripSecondsOf, sum } from '../summary/activity.ts';
import { ownRunSeconds } from '../summary/run-length.ts';
import type { Cause } from './causes.ts';
import type { Program } from './toolkits.ts';

/** Of the time in the calls that a fix does away with, the part that is sure to go: their bytes must still be moved. */
const SURE_SHARE = 0.6;
/** The same, where a fix leaves more of them: the calls are buffered already, or it only makes slow ones cheaper. */
const LIKELY_SHARE = 0.45;
/** The most that a program spends on making one call. Any more of the gap before a call is work that a fix leaves. */
const AROUND_CALL_SECONDS = { compiled: 5e-6, other: 20e-6 };
/** The slowest common codecs, in compressed bytes. */
const CODEC_BYTES_PER_SECOND = 20e6;

/** The most that any fix can save. It is cut to two digits, so that no estimate exceeds the run once it is rounded. */
export function mostSaving(totals: Totals): number {
  const run = ownRunSeconds(totals);
  if (run <= 0) return 0;
  const step = unitOf(run) * 10 ** (Math.floor(Math.log10(run / unitOf(run))) - 1);
  return Math.min(run, Math.floor(run / step + 1e-9) * step);
}

/** An interpreter takes longer, and so does an I/O library. */
function aroundCallSeconds({ specific, languages, readyMade }: Program): number {
  const compiled = readyMade || languages.some((language) => language === 'C' || language === 'Fortran');
  return AROUND_CALL_SECONDS[compiled && specific.every((name) => name === 'dd') ? 'compiled' : 'other'];
}

function blamedFiles({ found, symptoms }: Cause): Set<FileSummary> {
  return new Set(
    [found, ...symptoms.map((symptom) => symptom.found)].flatMap(({ files: all, blame }) =>
      all.filter((file) => blame(file) > 0),
    ),
  );
}

/** The gaps between the calls, over the stretches in which they came in quick succession. Summed over processes. */
function gapsOf(cause: Cause, { ioWallSeconds }: Totals): number {
  const {
    rule: { direction },
    found,
    symptoms,
  } = cause;
  // Older profiles have no gaps, and the gaps between a library's system calls are in the library's time already.
  if (ioWallSeconds === undefined || found.layerCalls) return Infinity;
  return sum(blamedFiles(cause), (file) =>
    direction && symptoms.length === 0 ? (file[direction].gapSeconds ?? 0) : gapSecondsOf(file),
  );
}

/**
 * Chunks that are moved again are packed or unpacked again, between the calls. That shows in the gaps, unless a chunk
 * takes so long that its gap counts as a pause.
 */
function repeatedWork(cause: Cause, { chunked }: Program, totals: Totals): Range {
  const {
    rule: { direction },
    found: { repeatedBytes = 0, layerCalls, files },
  } = cause;
  if (!chunked || layerCalls || !direction || repeatedBytes === 0) return { low: 0, high: 0 };
  const codec = repeatedBytes / CODEC_BYTES_PER_SECOND;
  const gaps = (gapsOf(cause, totals) * repeatedBytes) / sum(files, (file) => file[direction].bytes);
  return Number.isFinite(gaps)
    ? { low: SURE_SHARE * Math.min(gaps, codec), high: Math.max(gaps, codec) }
    : { low: 0, high: codec };
}

/** The computing outside the calls that goes with a fix, such as unpacking the same chunks again. */
export function workOf(cause: Cause, program: Program, share: number, totals: Totals): Range {
  const { low, high } = cause.found.workSeconds ?? repeatedWork(cause, program, totals);
  // Unpacking may be a library's work as well as the program's.
  const most = computingOf(totals) + (cause.found.layerCalls ? 0 : totals.time.librarySeconds);
  return { low: Math.min(most, share * low), high: Math.min(most, share * high) };
}

/** Where the profile cannot tell computing from sleeping, all the time outside the filesystem may be computing. */
function computingOf(totals: Totals): number {
  return totals.time.computingSeconds ?? Infinity;
}

/** On busy cores, work that a fix removes takes its waits for a core with it. This is by how much they stretch the work. */
function crowdingOf({
  time: { filesystemSeconds, librarySeconds, computingSeconds = 0, queuedSeconds = 0 },
}: Totals): number {
  return 1 + (queuedSeconds > 0 ? queuedSeconds / (filesystemSeconds + librarySeconds + computingSeconds) : 0);
}

/** The wall time over which any calls came in quick succession. A library's own work may lie outside it. */
function longestStretch(
  { found }: Cause,
  inCalls: number,
  { ioWallSeconds, processTimes, parallelism }: Totals,
): number {
  if (ioWallSeconds === undefined || !processTimes || found.layerCalls || parallelism > 1) return Infinity;
  return Math.max(inCalls, ioWallSeconds + processTimes.gapSeconds);
}

/** The length of the intervals in which there was any call: the only bound on a pause that older profiles give. */
function activeSeconds({ timeline: { edges, reads, writes, otherCalls } }: Totals): number {
  return sum(reads.keys(), (bin) =>
    reads[bin]! + writes[bin]! + otherCalls[bin]! > 0 ? edges[bin + 1]! - edges[bin]! : 0,
  );
}

/**
 * The time in the calls is about the least that a fix saves, and the whole stretch of them the most. `share` turns
 * summed times into the run's. `isSlow` says that the calls waited for storage.
 */
export function savingOf(cause: Cause, program: Program, share: number, isSlow: boolean, totals: Totals): Range {
  const { seconds, spareSeconds, calls, savingSeconds } = cause.found;
  const cap = (range: Range, most: number): Range => ({
    low: Math.min(range.low, range.high, most),
    high: Math.min(range.high, most),
  });
  if (savingSeconds) return cap(savingSeconds, mostSaving(totals));
  const work = workOf(cause, program, share, totals);
  const around =
    spareSeconds === undefined ? 0 : Math.min(gapsOf(cause, totals), seconds / 2 + calls * aroundCallSeconds(program));
  const isLikely = spareSeconds === 0 || (isSlow && calls > 0);
  const sure = spareSeconds ? SURE_SHARE * spareSeconds : isLikely ? LIKELY_SHARE * seconds : 0;
  const crowding = crowdingOf(totals);
  const inCalls = share * seconds;
  // Ranks that spin while they wait make any job look crowded. The calls' own times hold their real waits for a core.
  const crowdedCalls = Math.min(crowding * inCalls, totals.parallelism > 1 ? seconds : Infinity);
  const stretch = Math.min(
    crowdedCalls + crowding * Math.min(computingOf(totals), share * around),
    longestStretch(cause, inCalls, totals),
  );
  const locking = spareSeconds ? share * sum(blamedFiles(cause), lockTripSecondsOf) : 0;
  // Both bounds on the program's own work may hold the same gaps, so the larger counts.
  const high = locking + Math.max(stretch, inCalls + crowding * work.high);
  const active = totals.darshan ? Infinity : Math.max(share * seconds, activeSeconds(totals));
  return cap({ low: share * sure + work.low, high }, Math.min(mostSaving(totals), active));
}
