/** From Darshan's logs to a summary. */
import { existsSync, statSync } from 'node:fs';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { isDarshanLog } from '../darshan/format/container.ts';
import { MemoryBudget } from '../darshan/format/memory-budget.ts';
import { MAX_RANKS, readDarshanLog, type DarshanLog } from '../darshan/format/read.ts';
import { noticesOfLogs, unjudgedOf } from '../darshan/import/limits.ts';
import { totalsOfLogs } from '../darshan/import/totals.ts';
import { findProblems } from '../findings/find.ts';
import { formatCount } from '../format/units.ts';
import { OTHER, type ProcessSummary, type Summary } from '../summary.ts';
import { addActivity, emptyActivity } from '../summary/activity.ts';
import { MAX_PROCESSES } from '../tally/processes.ts';
import { runTimeOf } from '../verdict/run-time.ts';
import { verdictOf } from '../verdict/verdict.ts';
import { summaryOf } from './finish.ts';

const DARSHAN_EXTENSION = '.darshan';

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** Whether the files are logs. With profiles beside them, the same calls could count twice. */
export function areDarshanLogs(paths: string[]): boolean {
  const logs = paths.filter((path) => isDarshanLog(path) || (path.endsWith(DARSHAN_EXTENSION) && isFile(path)));
  if (logs.length === 0 || logs.length === paths.length) return logs.length > 0;
  const message = `${logs[0]} is a Darshan log, and cannot be added to profiles: report on each, or use \`iofs compare\``;
  throw new IofsError('darshan-with-profiles', message, { exitCode: EXIT_USAGE });
}

/** The findings are judged on all ranks. The table then keeps the busiest, as a profile's does. */
function capped(processes: ProcessSummary[]): ProcessSummary[] {
  if (processes.length <= MAX_PROCESSES) return processes;
  const other: ProcessSummary = { host: '', pid: null, command: OTHER, rank: null, other: true, ...emptyActivity() };
  for (const process of processes.slice(MAX_PROCESSES)) addActivity(other, process);
  return [...processes.slice(0, MAX_PROCESSES), other];
}

function readLogs(paths: string[]): DarshanLog[] {
  const memory = new MemoryBudget();
  let ranks = 0;
  return paths.map((path) => {
    const log = readDarshanLog(path, memory);
    ranks += log.job.ranks;
    if (ranks <= MAX_RANKS) return log;
    throw new IofsError('darshan-too-large', `the logs have over ${formatCount(MAX_RANKS)} ranks in all: give fewer`);
  });
}

export function summarizeLogs(paths: string[]): Summary {
  const logs = readLogs(paths);
  const unjudged = unjudgedOf(logs);
  const { totals, usersOf } = totalsOfLogs(logs);
  totals.time = runTimeOf(totals);
  const findings = findProblems({ ...totals, unjudged }, usersOf);
  const [notices, verdict] = [
    noticesOfLogs(logs, unjudged),
    verdictOf(totals, findings, totals.complete ? 'whole' : 'partial'),
  ];
  const listed = { ...totals, processes: capped(totals.processes), unjudged };
  return summaryOf(listed, listed, { notices, verdict, findings });
}
