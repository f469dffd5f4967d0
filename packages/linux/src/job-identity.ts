/** The job, step and rank that a process belongs to, from what SLURM and the MPI launchers put in its environment. */
import { readFileSync } from 'node:fs';
import type { ProcessRow } from '@iofs-ts/core/batch';
import { orNone } from '@iofs-ts/core/errors';
import { LAUNCHER_VARIABLES, launcherOf, plainNumber, specialStepOf, startsRanks, variablesIn } from './launchers.ts';

export interface JobIdentity extends Pick<ProcessRow, 'rank' | 'step' | 'arrayJob' | 'arrayIndex'> {
  job?: string;
}

/** All that `parseJobIdentity` reads, and the names of a task. The probe sends a copy of these. */
export const IDENTITY_VARIABLES = [
  ...LAUNCHER_VARIABLES,
  'SLURM_JOB_ID',
  'SLURM_ARRAY_JOB_ID',
  'SLURM_ARRAY_TASK_ID',
  'IOFS_SITE_ARRAY',
  'SLURM_JOB_NAME',
  'IOFS_TASK',
];

/** `environment` is the text of /proc/PID/environ. Any user can put anything there, so only plain values count. */
export function parseJobIdentity(environment: string): JobIdentity | undefined {
  const read = variablesIn(environment);
  const word = (name: string): string | undefined => {
    const value = read(name) ?? '';
    // The value is copied, since a slice would keep the whole environment in memory.
    return /^[\w.+-]{1,64}$/.test(value) ? Buffer.from(value).toString() : undefined;
  };
  const identity: JobIdentity = {
    job: word('SLURM_JOB_ID'),
    rank: launcherOf(read)?.rank,
    step: specialStepOf(read) ?? word('SLURM_STEP_ID'),
    arrayJob: word('SLURM_ARRAY_JOB_ID'),
    arrayIndex: plainNumber(read('SLURM_ARRAY_TASK_ID')),
  };
  // A job that an array's task submits inherits that task's variables. The site's task prolog notes whose they are.
  const [task, owner] = read('IOFS_SITE_ARRAY')?.split(':') ?? [];
  if (task === `${identity.arrayJob}_${identity.arrayIndex}` && owner !== identity.job) {
    identity.arrayJob = identity.arrayIndex = undefined;
  }
  return Object.values(identity).some((value) => value !== undefined) ? identity : undefined;
}

/** `torchrun` is often called `python` until it has loaded PyTorch. Its first arguments tell it from its ranks. */
function isTorchrun(pid: number): boolean {
  const words = orNone(() => readFileSync(`/proc/${pid}/cmdline`, 'latin1').split('\0', 4));
  return words.some((word) => /(^|\/)torchrun$|^torch\.distributed\.(run|launch)$/.test(word));
}

/**
 * The identity of the process `pid`, which runs the program `command`. A launcher's daemon is no rank, although the
 * `srun` that has started it gave it one: on the second node of an `mpirun` it would be another rank 0.
 */
export function identityOfProgram(
  identity: JobIdentity | undefined,
  command: string,
  pid?: number,
): JobIdentity | undefined {
  if (identity?.rank === undefined) return identity;
  const isDaemon = startsRanks(command) || (pid !== undefined && command.startsWith('python') && isTorchrun(pid));
  return isDaemon ? { ...identity, rank: undefined } : identity;
}
