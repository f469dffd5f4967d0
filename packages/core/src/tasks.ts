/** What a batch says about the tasks of a workflow. None of it comes from a program's arguments. */

/** What a process's environment calls it. */
export interface TaskNames {
  /** `IOFS_TASK` */
  task?: string;
  /** SLURM's job and step, as in `4711.0`, and the name of the job. */
  jobStep?: string;
  jobName?: string;
}

/** A workflow engine's own records say that the task which writes this file or directory is called `task`. */
export interface TaskOutput {
  path: string;
  task: string;
  /** `snakemake` or `nextflow` */
  runner: string;
}

/** The process that writes one of these files is a workflow engine, whatever it is called. */
export const RUNNER_FILES = /\/\.snakemake\/(log|locks)\/|\/\.command\.run$/;
