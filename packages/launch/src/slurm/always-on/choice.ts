/** Which jobs a site monitors. Each node of a job decides alone, and all come to the same answer. */
import { createHash } from 'node:crypto';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';

/** In a job's comment, this keeps iofs out of the job. */
const OPT_OUT = /(?<![\w-])no-iofs(?![\w-])/i;

/** A job, as SLURM describes it to the prolog. */
export interface PrologJob {
  /** For a heterogeneous job, that of its first component. */
  id: string;
  cluster: string;
  node: string;
  user: string;
  uid: number;
  gid: number;
  partition: string;
  comment: string;
}

export interface JobChoice {
  /** From 0 to 1. */
  share: number;
  skippedPartitions: string[];
  /** Names or numbers. */
  skippedUsers: string[];
}

export function prologJob(env: NodeJS.ProcessEnv): PrologJob {
  const needed = (name: string, form = /./): string => {
    if (form.test(env[name] ?? '')) return env[name]!;
    throw new IofsError('not-a-prolog', `${name} is not set as SLURM sets it for a prolog`, { exitCode: EXIT_USAGE });
  };
  return {
    id: needed(env['SLURM_HET_JOB_ID'] ? 'SLURM_HET_JOB_ID' : 'SLURM_JOB_ID', /^\d+$/),
    cluster: needed('SLURM_CLUSTER_NAME'),
    node: needed('SLURMD_NODENAME'),
    user: needed('SLURM_JOB_USER'),
    uid: Number(needed('SLURM_JOB_UID', /^\d+$/)),
    gid: Number(needed('SLURM_JOB_GID', /^\d+$/)),
    partition: env['SLURM_JOB_PARTITION'] ?? '',
    comment: env['SLURM_JOB_COMMENT'] ?? '',
  };
}

/** A number from 0 to below 1. It is a hash, since a workflow that submits every tenth job would defeat a remainder. */
function lotOf(id: string): number {
  return createHash('sha256').update(id).digest().readUInt32BE() / 2 ** 32;
}

export function isChosen(job: PrologJob, { share, skippedPartitions, skippedUsers }: JobChoice): boolean {
  const holds = (list: string[], name: string): boolean =>
    list.some((entry) => entry.toLowerCase() === name.toLowerCase());
  if (holds(skippedUsers, job.user) || holds(skippedUsers, String(job.uid))) return false;
  return !holds(skippedPartitions, job.partition) && !OPT_OUT.test(job.comment) && lotOf(job.id) < share;
}
