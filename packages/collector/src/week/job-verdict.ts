/** What the list and the week's view keep of a job's report. */
import { OTHER, type Finding, type Summary, type Verdict } from '@iofs-ts/analysis/summary';
import { secondsByGroup } from '@iofs-ts/analysis/summary/activity';
import { RELEASE } from '@iofs-ts/core/installation';
import { LAST_MS } from '@iofs-ts/core/wire/stored-batch';
import type { StoredJob } from '../jobs/job-index.ts';
import { mergePrograms } from '../jobs/parts.ts';

const MESSAGE_LENGTH = 400;

type Described = 'id' | 'user' | 'job' | 'cluster' | 'command' | 'startMs' | 'endMs' | 'hosts' | 'bytes';

/** It describes the job as it was when its profile had `bytes` bytes, and can outlive that profile. */
export interface JobVerdict
  extends
    Pick<StoredJob, Described | 'arrayTask' | 'service' | 'programs' | 'copiedBytes'>,
    Pick<Verdict, 'ioSeconds' | 'savingSeconds'> {
  /** Another release may judge otherwise. */
  release: string;
  complete: boolean;
  /** The job's `ioSeconds` in the index, which is summed over its threads. */
  callSeconds: number;
  finding: Pick<Finding, 'id' | 'severity' | 'title' | 'message'> | null;
}

export function jobVerdictOf(stored: StoredJob, summary: Summary): JobVerdict {
  const { id, user, job, cluster, command, startMs, endMs, hosts, bytes } = stored;
  const { ioSeconds, savingSeconds } = summary.verdict;
  const [worst] = summary.findings;
  const verdict: JobVerdict = {
    id,
    user,
    job,
    arrayTask: stored.arrayTask,
    cluster,
    command,
    service: stored.service,
    startMs,
    endMs,
    hosts,
    bytes,
    release: RELEASE,
    complete: summary.complete,
    callSeconds: secondsByGroup(summary.operations).io,
    ioSeconds,
    savingSeconds,
    finding: worst
      ? { id: worst.id, severity: worst.severity, title: worst.title, message: worst.message.slice(0, MESSAGE_LENGTH) }
      : null,
  };
  if (stored.programs) return verdict;
  // An index of an earlier release lacks these two.
  const names = [...summary.programs, ...summary.processes].filter((row) => row.command !== OTHER);
  const programs = mergePrograms([], [...summary.commands, ...names.map((row) => row.command)]);
  return { ...verdict, programs, copiedBytes: summary.operations.copy?.bytes ?? 0 };
}

/** Whether the verdict is that of the job's report as it would be made now. */
export function isCurrent(verdict: JobVerdict | undefined, job: StoredJob): boolean {
  return verdict?.bytes === job.bytes && verdict.release === RELEASE;
}

/** The file of verdicts has no checksum, so damage that leaves a line valid JSON shows only in its values. */
export function isSoundVerdict(verdict: JobVerdict): boolean {
  const { id, user, job = '', cluster = '', command = '', programs = [], finding, savingSeconds: saving } = verdict;
  const { startMs, endMs, hosts, bytes, callSeconds, ioSeconds, copiedBytes = 0 } = verdict;
  const about = finding === null ? [] : [finding.id, finding.severity, finding.title, finding.message];
  return (
    /^[0-9a-f]{32}$/.test(id) &&
    Array.isArray(programs) &&
    [user, job, verdict.arrayTask ?? '', cluster, command, ...about, ...programs].every(
      (text) => typeof text === 'string',
    ) &&
    [hosts, bytes, callSeconds, ioSeconds, copiedBytes, saving.low, saving.high].every(Number.isFinite) &&
    [startMs, endMs].every((ms) => Number.isFinite(ms) && ms >= 0 && ms <= LAST_MS)
  );
}
