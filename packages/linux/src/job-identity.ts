/** What SLURM and MPI launchers tell a process about itself. */
import type { ProcessRow } from '@iofs-ts/core/batch';

export interface JobIdentity extends Pick<ProcessRow, 'rank' | 'step' | 'arrayJob' | 'arrayIndex'> {
  job?: string;
}

export const IDENTITY_VARIABLES = [
  'OMPI_COMM_WORLD_RANK',
  'PMIX_RANK',
  'PMI_RANK',
  'SLURM_PROCID',
  'SLURM_STEP_ID',
  'SLURM_JOB_ID',
  'SLURM_ARRAY_JOB_ID',
  'SLURM_ARRAY_TASK_ID',
  'ENVIRONMENT',
] as const;
type Variable = (typeof IDENTITY_VARIABLES)[number];

/** Under `mpirun`, SLURM_PROCID is that of the batch script or of the launcher's daemon, so it comes last. */
const MPI_RANKS: Variable[] = ['OMPI_COMM_WORLD_RANK', 'PMIX_RANK', 'PMI_RANK'];

/** `environment` is the text of /proc/PID/environ. Any user can put anything there, so only plain values count. */
export function parseJobIdentity(environment: string): JobIdentity | undefined {
  const text = `\0${environment}\0`;
  const word = (name: Variable, form = /^[\w.+-]{1,64}$/): string | undefined => {
    const at = text.indexOf(`\0${name}=`);
    if (at < 0) return undefined;
    const value = text.slice(at + name.length + 2, text.indexOf('\0', at + 1));
    // A copy, since a slice would keep the whole environment in memory.
    return form.test(value) ? Buffer.from(value).toString() : undefined;
  };
  const number = (name: Variable): number | undefined => {
    const value = word(name, /^\d{1,9}$/);
    return value === undefined ? undefined : Number(value);
  };

  const step = word('SLURM_STEP_ID');
  const task = number('SLURM_PROCID');
  // A batch script has SLURM_PROCID=0, but is not rank 0 of anything.
  const script = step === undefined && task === 0 && word('ENVIRONMENT') === 'BATCH';
  const identity: JobIdentity = {
    job: word('SLURM_JOB_ID'),
    rank: MPI_RANKS.map(number).find((rank) => rank !== undefined) ?? (script ? undefined : task),
    step: script ? 'batch' : step,
    arrayJob: word('SLURM_ARRAY_JOB_ID'),
    arrayIndex: number('SLURM_ARRAY_TASK_ID'),
  };
  return Object.values(identity).some((value) => value !== undefined) ? identity : undefined;
}
