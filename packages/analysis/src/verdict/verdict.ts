/** Does I/O hold this job back, and how much can be won? */
import { HIGH } from '../findings/cost.ts';
import { mpiioWaitSeconds } from '../findings/layer-paths.ts';
import { formatRange, formatSeconds, formatShare } from '../format/units.ts';
import type { Finding, Range, Totals, Verdict } from '../summary.ts';
import { callsOf, sum } from '../summary/activity.ts';
import { ownRunRange, ownRunSeconds } from '../summary/run-length.ts';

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

/** Findings can count the same calls, so only the best of them is sure. */
function savingOf(findings: Finding[], totals: Totals): Range {
  const savings = findings.filter(({ severity }) => severity !== 'info').map(({ savingSeconds }) => savingSeconds);
  const most = sum(savings, ({ high }) => high);
  return { low: Math.max(0, ...savings.map(({ low }) => low)), high: Math.min(ownRunRange(totals).high, most) };
}

/** `totals` is the program's own view. There is an all-clear only if `isWhole`: nothing is known to be missing. */
export function verdictOf(totals: Totals, findings: Finding[], isWhole: boolean): Verdict {
  const waited = mpiioWaitSeconds(totals);
  const ioSeconds = (totals.seconds.io + waited) / totals.concurrency;
  const runSeconds = ownRunSeconds(totals);
  const savingSeconds = savingOf(findings, totals);
  const verdict = (answer: Verdict['answer'], message: string): Verdict => {
    return { answer, message, ioSeconds, runSeconds, savingSeconds };
  };
  const matters = (seconds: number): boolean => seconds >= Math.max(HIGH.seconds, HIGH.share * runSeconds);
  const share = shareInWords(ioSeconds, totals) + (waited > totals.seconds.io ? ', mostly waiting in MPI-IO' : '');
  const gain = formatRange(savingSeconds);
  const projected = findings.some(({ projection }) => projection);

  const moved = callsOf(totals.operations, ['read', 'write', 'copy']).count > 0;
  if (!moved && findings.length === 0 && !matters(ioSeconds)) {
    return verdict('unknown', 'No verdict: no reading or writing was seen.');
  }
  if (matters(ioSeconds) || findings.some(({ seconds }) => matters(seconds))) {
    // The mean over the ranks hides one that the others wait for.
    const worst = Math.max(...findings.map(({ seconds }) => seconds));
    const where = worst > totals.seconds.io && totals.layers?.hdf5 ? ', inside HDF5' : ' in one process';
    const whose = matters(ioSeconds) ? share : shareInWords(worst, totals) + where;
    return savingSeconds.high > 0
      ? verdict('yes', `I/O holds this job back (${whose}): ${gain} can be won.`)
      : verdict('yes', `I/O takes ${share}, but no way to shorten it stands out.`);
  }
  if (matters(savingSeconds.high)) return verdict('maybe', `I/O may hold this job back: ${gain} can be won.`);
  const shortest = ownRunRange(totals).low;
  if (ioSeconds >= Math.max(HIGH.seconds, HIGH.share * shortest)) {
    return verdict('maybe', `I/O may hold this job back (${share}): the monitor's own cost blurs it.`);
  }
  // People try a small input first.
  if (findings.some(({ severity, seconds }) => severity !== 'info' && seconds >= HIGH.share * runSeconds)) {
    return verdict('maybe', `I/O took only ${formatSeconds(ioSeconds)}, but ${share}: it may hold a longer run back.`);
  }
  if (!isWhole) return verdict('unknown', 'No verdict: the I/O that was seen takes little time, but that is not all.');
  if (ioSeconds >= HIGH.share * shortest) {
    const outlook = projected
      ? ' here, but may hold this job back on a file server'
      : ': too little to hold this job back';
    return verdict('no', `I/O took only ${formatSeconds(ioSeconds)}${outlook}.`);
  }
  return projected
    ? verdict('no', `I/O does not hold this job back here (${share}), but may on a file server.`)
    : verdict('no', `I/O does not hold this job back: it takes ${share}.`);
}
