/** `iofs collector jobs`: the list of jobs, read from the data directory whether or not the collector runs. */
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { plural } from '@iofs-ts/analysis/format/units';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import type { StoredJob } from '@iofs-ts/collector/jobs/job-index';
import { jobsDirectory, profilePath, storedJobs } from '@iofs-ts/collector/jobs/store';
import { isCurrent, jobVerdictOf } from '@iofs-ts/collector/week/job-verdict';
import { VerdictLedger } from '@iofs-ts/collector/week/ledger';
import {
  isJobNamed,
  JOB_COLUMN_NAMES,
  JOB_COLUMNS,
  listedJob,
  searchJobs,
  sortJobs,
  usualOrder,
} from '@iofs-ts/collector/week/listed-jobs';
import type { JobColumnName, ListedJob } from '@iofs-ts/collector/week/listed-jobs';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { printLine, say } from '@iofs-ts/core/text/say';
import { settingError } from '../settings/config-file.ts';
import { printTable } from './admin.ts';
import { dataDirectory } from './data-directory.ts';

/** Jobs that the collector has not judged are judged here, as far as that takes only seconds. */
const MOST_JUDGED = { bytes: 32 * 1024 * 1024, jobs: 500 };
const SHOWN: JobColumnName[] = [
  'job',
  'command',
  'user',
  'hosts',
  'started',
  'read',
  'written',
  'duration',
  'operations',
  'io',
];

interface ListFlags {
  paths?: boolean;
  search?: string;
  sort?: string;
  reverse?: boolean;
}

function columnNamed(text: string): JobColumnName {
  const name = JOB_COLUMN_NAMES.find((each) => each === text.toLowerCase());
  if (name) return name;
  throw settingError(`--sort must be one of: ${JOB_COLUMN_NAMES.join(', ')}`);
}

function withVerdicts(jobs: StoredJob[], data: string): ListedJob[] {
  const ledger = new VerdictLedger(data);
  const left = { ...MOST_JUDGED };
  for (const job of jobs.toSorted((a, b) => b.startMs - a.startMs)) {
    if (isCurrent(ledger.of(job), job) || job.bytes > left.bytes || left.jobs-- <= 0) continue;
    left.bytes -= job.bytes;
    try {
      ledger.put(jobVerdictOf(job, summarizeProfiles([profilePath(jobsDirectory(data), job.id)])));
    } catch (error) {
      say(describeError(error));
    }
  }
  const lacking = jobs.filter((job) => !job.programs && !ledger.of(job)).length;
  if (lacking > 0) {
    say(
      `the programs and copied bytes of ${plural(lacking, 'older job')} are missing until a running collector has added them`,
    );
  }
  return jobs.map((job) => listedJob(job, ledger.of(job)));
}

export function listJobs(command: Command, wanted: string | undefined): void {
  const { paths, search, sort, reverse = false } = command.opts<ListFlags>();
  const column = columnNamed(sort ?? 'started');
  const data = dataDirectory(command);
  const directory = jobsDirectory(data);
  if (!existsSync(directory)) {
    throw new IofsError('no-jobs', `cannot find ${directory}: check --data-dir, its owner, and --keep-jobs`);
  }
  const all = [...storedJobs(directory, say)];
  const named = all.filter((job) => wanted === undefined || wanted === job.user || isJobNamed(job, wanted));
  const needsVerdicts = !paths || search !== undefined || sort !== undefined;
  const rows = needsVerdicts ? withVerdicts(named, data) : named.map((job) => listedJob(job, undefined));
  const ascends = sort === undefined || usualOrder(column) === 'asc';
  const jobs = sortJobs(searchJobs(rows, search ?? ''), column, ascends === reverse ? 'desc' : 'asc');
  if (named.length === 0 && wanted !== undefined) {
    throw new IofsError('no-jobs', `${directory} holds no job or user "${wanted}"; --search finds a job by a program`);
  } else if (jobs.length === 0 && search) {
    throw new IofsError('no-jobs', `no job in ${directory} matches "${search}"`);
  } else if (jobs.length === 0) {
    say(`${directory} holds no job yet`);
  } else if (paths) {
    printLine(jobs.map(({ id }) => profilePath(directory, id)).join('\n'));
  } else {
    const columns = SHOWN.map((name) => JOB_COLUMNS[name]);
    const cells = jobs.map((job) => [...columns.map(({ text }) => text(job)), profilePath(directory, job.id)]);
    printTable([[...columns.map(({ title }) => title.toUpperCase()), 'PROFILE'], ...cells]);
  }
}
