/** The names that a process's environment gives to its task. */
import type { TaskNames } from '@iofs-ts/core/tasks';
import { bytesToText } from '@iofs-ts/core/text/printable';
import type { JobIdentity } from '@iofs-ts/linux/job-identity';
import { variablesIn } from '@iofs-ts/linux/launchers';

/** A byte may take four characters as text, and a name in a batch may have 1,024. */
const MAX_NAME_BYTES = 200;

/** `latin1` has a byte to a character. Nothing if it is empty. */
export function taskName(latin1: string | undefined): string | undefined {
  return latin1 ? bytesToText(Buffer.from(latin1.slice(0, MAX_NAME_BYTES), 'latin1')) : undefined;
}

/** `environment` is the text of /proc/PID/environ. */
export function taskNamesOf(environment: string, { job, step = 'batch' }: JobIdentity = {}): TaskNames {
  const read = variablesIn(environment);
  const task = taskName(read('IOFS_TASK'));
  return job === undefined ? { task } : { task, jobStep: `${job}.${step}`, jobName: taskName(read('SLURM_JOB_NAME')) };
}
