/** Does I/O hold this job back, and how much would mending it save? */
import { formatRange, formatSeconds, formatShare, plural } from '../format/units.ts';
import type { Finding, Range, Totals, Verdict } from '../summary.ts';
import { callsOf } from '../summary/activity.ts';
import { HIGH, ownRunRange, ownRunSeconds, reaches, WARNING } from '../summary/run-length.ts';
import { formattingHint, nextStep } from './other-causes.ts';
import { totalSaving } from './total-saving.ts';

/** A run that is too short to be held back gets no all-clear if I/O takes this share of it. */
const LARGE_SHARE = 0.25;
/** Workers that are idle for this part of their time may be ahead of their job. */
const SLACK_SHARE = 0.2;
/** Calls that sleep for this part of their time are waits for the storage, with the kernel's work that goes with those. */
const MOSTLY_BLOCKED = 0.5;

/** The verdict gives one rank's share, and not the mean, if a finding costs that rank this many times the mean. */
const UNEVEN_FACTOR = 2;

/** How much of the job's I/O the totals hold. `so far` lacks only the job's end. */
export type Coverage = 'whole' | 'so far' | 'partial';

type Answer = Pick<Verdict, 'answer' | 'message' | 'next'>;

/** Where the monitor took most of the run, what is left of the run is known only roughly. */
function shareInWords(ioSeconds: number, totals: Totals): string {
  const { low, high } = ownRunRange(totals);
  if (ioSeconds >= high) return 'all of the run';
  const [least, most] = [formatShare(ioSeconds, high), formatShare(ioSeconds, low)];
  if (high > 2 * ioSeconds && ioSeconds > ownRunSeconds(totals) / 2) return 'probably most of the run';
  if (high > 2 * low && ioSeconds > low / 2) return `${least} of the run or more`;
  if (high > 2 * low && least !== most) return `${least} to ${most} of the run`;
  return `${formatShare(Math.min(ioSeconds, ownRunSeconds(totals)), ownRunSeconds(totals))} of the run`;
}

/** Why the job may not have waited for I/O that took much time. */
function doubtOf({ workers, processTimes, time, monitor }: Totals): string | undefined {
  const half = time.filesystemSeconds / 2;
  if (workers?.state === 'unclear' && workers.idleShare >= SLACK_SHARE && workers.ioShare * workers.seconds > half) {
    return 'worker processes do it, and iofs cannot tell whether the job waited for them';
  }
  // The monitor's round trips may be all that has used up the workers' slack.
  if (workers?.state === 'starving' && monitor.addedSeconds >= SLACK_SHARE * workers.seconds) {
    return 'the job waited for its workers, but iofs slowed them: `--engine preload` will tell';
  }
  const inBackground = processTimes !== undefined && processTimes.backgroundSeconds > half;
  return inBackground ? 'other threads do it, so the main one may not be waiting for it' : undefined;
}

/** The answer where I/O, or the calls of one finding, take much of the run. */
function whereIoMatters(totals: Totals, findings: Finding[], saving: Range): Answer | undefined {
  const { filesystemSeconds, librarySeconds } = totals.time;
  const ioSeconds = filesystemSeconds + librarySeconds;
  const matters = (seconds: number): boolean => reaches(seconds, HIGH, totals);
  const high = findings.filter(
    ({ severity, seconds, savingSeconds }) => severity === 'high' && matters(Math.max(seconds, savingSeconds.low)),
  );
  if (!matters(ioSeconds) && high.length === 0) return undefined;

  const where = Object.keys(totals.layers ?? {}).join() === 'mpiio' ? 'waiting in MPI-IO' : 'inside its I/O library';
  const inLibrary = librarySeconds > filesystemSeconds ? `, mostly ${where}` : '';
  // The mean over the ranks hides one that the others wait for.
  const worst = Math.max(0, ...high.map(({ seconds }) => seconds));
  const isUneven = totals.parallelism > 1 && worst > UNEVEN_FACTOR * ioSeconds;
  const share =
    matters(ioSeconds) && !isUneven
      ? shareInWords(ioSeconds, totals) + inLibrary
      : matters(worst)
        ? `${shareInWords(worst, totals)} in one process`
        : 'counting the computing that it causes';
  const doubt = doubtOf(totals);
  if (doubt) return { answer: 'maybe', message: `I/O may hold this job back (${share}): ${doubt}.` };
  // Ranks that sit in a collective call wait for the storage too, through the few that make its system calls.
  const { blockedShare = 1 } = totals.processTimes ?? {};
  const blocked = filesystemSeconds * (blockedShare >= MOSTLY_BLOCKED ? 1 : blockedShare);
  const waits = matters(blocked + (totals.layers?.mpiio ? librarySeconds : 0));
  const gain = `fixes would save ${formatRange(saving)}`;
  if (saving.high > 0 && (waits || high.length > 0)) {
    return { answer: 'yes', message: `I/O holds this job back (${share}): ${gain}.` };
  }
  if (waits) return { answer: 'yes', message: `I/O takes ${share}, but iofs found no way to shorten it.` };
  if (saving.high > 0) return { answer: 'maybe', message: `I/O may hold this job back (${share}): ${gain}.` };
  return { answer: 'maybe', message: `I/O takes ${share}, but as processor time: faster storage would hardly help.` };
}

function allClear(totals: Totals, findings: Finding[], ioSeconds: number): Answer {
  const { workers } = totals;
  const share = shareInWords(ioSeconds, totals);
  const projected = findings.some(({ projection }) => projection);
  const no = (message: string): Answer => ({ answer: 'no', message, next: nextStep(totals) });
  if (workers?.state === 'ahead' && workers.ioShare >= WARNING.share) {
    const idle = formatShare(workers.idleShare, 1);
    return no(
      `The filesystem does not hold this job back: ${plural(workers.count, 'worker keeps', 'workers keep')} ahead of it, with ${idle} of the time to spare.`,
    );
  }
  if (ioSeconds >= HIGH.share * ownRunRange(totals).low) {
    const outlook = projected
      ? ' here, but may hold this job back on a file server'
      : ': too little to hold this job back';
    return no(`I/O took only ${formatSeconds(ioSeconds)}${outlook}.`);
  }
  return projected
    ? no(`The filesystem does not hold this job back here (${share}), but may on a file server.`)
    : no(`The filesystem does not hold this job back: it takes ${share}.`);
}

function answerOf(totals: Totals, findings: Finding[], saving: Range, coverage: Coverage): Answer {
  const ioSeconds = totals.time.filesystemSeconds + totals.time.librarySeconds;
  const maybe = (message: string): Answer => ({ answer: 'maybe', message });
  const clear = whereIoMatters(totals, findings, saving);
  if (clear) return clear;
  if (callsOf(totals.operations, ['read', 'write', 'copy']).count === 0 && findings.length === 0) {
    return { answer: 'unknown', message: 'No verdict: no reading or writing was seen.' };
  }
  const [share, run] = [shareInWords(ioSeconds, totals), ownRunSeconds(totals)];
  if (reaches(saving.high, HIGH, totals))
    return maybe(`I/O may hold this job back: fixes would save ${formatRange(saving)}.`);
  if (ioSeconds >= Math.max(HIGH.seconds, HIGH.share * ownRunRange(totals).low)) {
    return maybe(`I/O may hold this job back (${share}): iofs slowed it too much to tell.`);
  }
  // People try a small input first.
  const fillsRun = reaches(ioSeconds, { ...WARNING, share: LARGE_SHARE }, totals);
  if (fillsRun || findings.some(({ severity, seconds }) => severity !== 'info' && seconds >= HIGH.share * run)) {
    return maybe(`I/O took only ${formatSeconds(ioSeconds)}, but that is ${share}: try a larger input.`);
  }
  const formatting = formattingHint(totals);
  if (formatting) return maybe(`The filesystem takes only ${share}, but ${formatting}`);
  if (coverage === 'whole') return allClear(totals, findings, ioSeconds);
  const message =
    coverage === 'so far'
      ? `No verdict yet: the job is still running, or its end is missing. So far, I/O took ${share}.`
      : `No verdict: iofs could not see all of this job's I/O. What it saw took ${share}.`;
  return { answer: 'unknown', message };
}

/** `totals` are in the program's own calls. There is an all-clear only if nothing is known to be missing. */
export function verdictOf(totals: Totals, findings: Finding[], coverage: Coverage): Verdict {
  const savingSeconds = totalSaving(findings, totals);
  const ioSeconds = totals.time.filesystemSeconds + totals.time.librarySeconds;
  return {
    ...answerOf(totals, findings, savingSeconds, coverage),
    ioSeconds,
    runSeconds: ownRunSeconds(totals),
    savingSeconds,
  };
}
