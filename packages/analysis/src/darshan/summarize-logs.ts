/** From Darshan's logs, or else from profiles, to a summary. */
import { existsSync, statSync } from 'node:fs';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { findProblems } from '../findings/find.ts';
import { findProfiles } from '../profile-paths.ts';
import { summarizeProfiles } from '../summarize.ts';
import { OTHER, type ProcessSummary, type Summary } from '../summary.ts';
import { MAX_PROCESSES } from '../tally/processes.ts';
import { formatCount } from '../units.ts';
import { addUsage, emptyUsage } from '../usage.ts';
import { verdictOf } from '../verdict.ts';
import { isDarshanLog } from './format/container.ts';
import { MAX_RANKS, readDarshanLog, type DarshanLog } from './format/read.ts';
import { noticesOfLogs, unjudgedOf } from './import/limits.ts';
import { totalsOfLogs } from './import/totals.ts';

const DARSHAN_EXTENSION = '.darshan';

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** Whether the files are logs. With profiles beside them, the same calls could count twice. */
function areDarshanLogs(paths: string[]): boolean {
  const logs = paths.filter((path) => isDarshanLog(path) || (path.endsWith(DARSHAN_EXTENSION) && isFile(path)));
  if (logs.length === 0 || logs.length === paths.length) return logs.length > 0;
  const message = `${logs[0]} is a Darshan log, and cannot be added to profiles: report on each, or use \`iofs compare\``;
  throw new IofsError('darshan-with-profiles', message, { exitCode: EXIT_USAGE });
}

/** The findings are judged on all ranks. The table then keeps the busiest, as a profile's does. */
function capped(processes: ProcessSummary[]): ProcessSummary[] {
  if (processes.length <= MAX_PROCESSES) return processes;
  const other: ProcessSummary = { host: '', pid: null, command: OTHER, rank: null, other: true, ...emptyUsage() };
  for (const process of processes.slice(MAX_PROCESSES)) addUsage(other, process);
  return [...processes.slice(0, MAX_PROCESSES), other];
}

function readLogs(paths: string[]): DarshanLog[] {
  let ranks = 0;
  return paths.map((path) => {
    const log = readDarshanLog(path);
    ranks += log.job.ranks;
    if (ranks <= MAX_RANKS) return log;
    throw new IofsError('darshan-too-large', `the logs have over ${formatCount(MAX_RANKS)} ranks in all: give fewer`);
  });
}

function summarizeLogs(paths: string[]): Summary {
  const logs = readLogs(paths);
  const unjudged = unjudgedOf(logs);
  const { totals, usersOf } = totalsOfLogs(logs);
  const findings = findProblems({ ...totals, unjudged }, usersOf);
  const [notices, verdict] = [noticesOfLogs(logs, unjudged), verdictOf(totals, findings, totals.complete)];
  return { ...totals, processes: capped(totals.processes), unjudged, notices, verdict, findings };
}

/** A log that is named twice counts once. */
export function summarizeLogsOrProfiles(paths: string[]): Summary {
  return areDarshanLogs(paths)
    ? summarizeLogs(findProfiles(paths).files.map(({ path }) => path))
    : summarizeProfiles(paths);
}
