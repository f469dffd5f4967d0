/** What the first page and `iofs top --collector` both say. */
import { formatBytes, formatCount, formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import type { CallKind, LoadMeasure } from './standings.ts';
import type { FilesystemLoad, JobLoad, LatencyShift, LoadLevels } from './view.ts';

/** A latency or a rate has moved once it is this many times its usual value, or that much below it. */
const MOVED = 1.5;
/** With fewer calls a second, a single slow one moves the mean. The alert in deploy/prometheus asks for as many. */
const FEWEST_CALLS = 10;
/** Calls that are quicker than this have not waited for a server. They move with the load on their node's cores. */
const QUICK_SECONDS = 1e-4;
const KIND_NAMES: Record<CallKind, string> = { metadata: 'metadata calls', data: 'reads and writes' };

export const ONLY_MONITORED =
  'iofs knows only the jobs that are monitored and send to this collector. Others may be loading a filesystem too.';

/** Each measure's heading, and its value as text. */
export const COLUMNS: Record<LoadMeasure, [heading: string, format: (levels: LoadLevels) => string]> = {
  metadata: ['Metadata calls', ({ metadataPerSecond: rate }) => `${rate > 0 && rate < 1 ? '<1' : formatCount(rate)}/s`],
  bytes: ['Bytes', ({ bytesPerSecond }) => `${formatBytes(bytesPerSecond)}/s`],
  time: ['Time in calls', ({ ioSecondsPerSecond }) => `${formatSeconds(ioSecondsPerSecond)}/s`],
};

export function noLoadText(user: string | undefined): string {
  return `No monitored job ${user === undefined ? '' : 'of yours '}has done I/O in the last five minutes.`;
}

export function filesystemKind({ type, network }: FilesystemLoad): string {
  return type === 'unknown'
    ? 'type unknown'
    : network
      ? type
      : `${type}, summed over the nodes that each have their own`;
}

/** The rows show a job's mean where that is higher, so a load that has fallen is explained. */
export function totalsText(load: FilesystemLoad): string {
  const calls = (levels: LoadLevels): string => COLUMNS.metadata[1](levels).replace('/s', ' metadata calls/s');
  const [, bytes] = COLUMNS.bytes;
  const { now } = load;
  const earlier = [
    load.metadataPerSecond > MOVED * now.metadataPerSecond && calls(load),
    load.bytesPerSecond > MOVED * now.bytesPerSecond && bytes(load),
  ].filter(Boolean);
  const mean = earlier.length > 0 ? ` The mean of the last minutes is higher: ${earlier.join(' and ')}.` : '';
  return `${calls(now)} and ${bytes(now)} from all monitored jobs now.${mean}`;
}

export function jobNote({ job, arrayTask, cluster, running }: JobLoad): string {
  return [arrayTask && `id ${job}`, cluster, running ? '' : 'ended'].filter(Boolean).join(', ');
}

function hasEnoughCalls(shift: LatencyShift): shift is NonNullable<LatencyShift> {
  return shift !== null && shift.callsPerSecond >= FEWEST_CALLS;
}

/** Whether the shift is worth a notice. */
export function isSlower(shift: LatencyShift): boolean {
  return hasEnoughCalls(shift) && shift.nowSeconds >= Math.max(QUICK_SECONDS, MOVED * shift.usualSeconds);
}

function shiftText(kind: CallKind, shift: LatencyShift): string[] {
  if (!hasEnoughCalls(shift)) return [];
  const [usual, now] = [formatSeconds(shift.usualSeconds), formatSeconds(shift.nowSeconds)];
  const factor = Number((shift.nowSeconds / shift.usualSeconds).toPrecision(2));
  const faster = shift.usualSeconds >= MOVED * shift.nowSeconds;
  const slower = shift.nowSeconds >= MOVED * shift.usualSeconds;
  const against = slower ? `${factor} times their usual` : faster ? 'down from' : 'close to their usual';
  return [`${KIND_NAMES[kind]} take ${now}, ${against} ${usual}`];
}

/** It names no cause: the servers may be slow for a reason that iofs cannot see. */
export function latencyText({ othersLatency: { metadata, data } }: FilesystemLoad): string {
  const clauses = [...shiftText('metadata', metadata), ...shiftText('data', data)];
  if (clauses.length === 0) {
    const lack = (metadata ?? data) ? 'The other jobs make too few calls' : 'No other job has run long enough';
    return `${lack} to say how latency has moved at the same time.`;
  }
  const jobs = plural(Math.max(...[metadata, data].filter(hasEnoughCalls).map((shift) => shift.jobs)), 'job');
  return `At the same time, in ${jobs} other than the heaviest, ${clauses.join('; ')}.`;
}
