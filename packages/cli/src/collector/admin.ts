/** The subcommands that work on a collector's data directory, whether or not the collector runs. */
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { formatBytes, plural } from '@iofs-ts/analysis/format/units';
import { UserTokens } from '@iofs-ts/collector/access/user-tokens';
import { jobsDirectory, profilePath, storedJobs } from '@iofs-ts/collector/jobs/store';
import { formatHosts, formatTime, jobTitle } from '@iofs-ts/collector/pages/job-list';
import { IofsError } from '@iofs-ts/core/errors';
import { printable } from '@iofs-ts/core/text/printable';
import { printLine, say } from '@iofs-ts/core/text/say';
import { dataDirectory } from './data-directory.ts';

function printTable(rows: string[][]): void {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0]!.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]!.length), 0));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column]!)).join('  '));
  printLine(lines.map((line) => line.trimEnd()).join('\n'));
}

export function addToken(command: Command, user: string): void {
  const tokens = new UserTokens(dataDirectory(command));
  printLine(tokens.add(user));
  say(`this token of ${user} cannot be shown again: ${tokens.directory} holds only its hash`);
}

export function listTokens(command: Command): void {
  const tokens = new UserTokens(dataDirectory(command));
  const rows = tokens.list().map(({ id, user, created }) => [id, user, created]);
  if (rows.length > 0) printTable([['ID', 'USER', 'CREATED'], ...rows]);
  else say(`${tokens.directory} holds no token: add one with \`iofs collector token add USER\``);
}

export function revokeTokens(command: Command, userOrId: string): void {
  const revoked = new UserTokens(dataDirectory(command)).revoke(userOrId);
  say(`revoked ${plural(revoked.length, 'token')} of ${revoked[0]!.user}`);
}

export function listJobs(command: Command, wanted: string | undefined): void {
  const directory = jobsDirectory(dataDirectory(command));
  if (!existsSync(directory)) {
    throw new IofsError('no-jobs', `cannot find ${directory}: check --data-dir, its owner, and --keep-jobs`);
  }
  const jobs = [...storedJobs(directory, say)]
    .filter(({ job, user }) => wanted === undefined || wanted === job || wanted === user)
    .sort((a, b) => a.startMs - b.startMs);
  if (jobs.length === 0) {
    if (wanted !== undefined) throw new IofsError('no-jobs', `${directory} holds no job or user "${wanted}"`);
    say(`${directory} holds no job yet`);
  } else if (command.getOptionValue('paths')) {
    printLine(jobs.map(({ id }) => profilePath(directory, id)).join('\n'));
  } else {
    const rows = jobs.map((job) => [
      jobTitle(job),
      job.command ?? '',
      job.user,
      formatHosts(job),
      formatTime(job.startMs),
      formatBytes(job.readBytes),
      formatBytes(job.writeBytes),
      profilePath(directory, job.id),
    ]);
    printTable([['JOB', 'COMMAND', 'USER', 'HOSTS', 'STARTED (UTC)', 'READ', 'WRITTEN', 'PROFILE'], ...rows]);
  }
}
