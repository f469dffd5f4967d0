/** A job's processes, added up by program and by task. */
import type { Activity } from './rows.ts';

export interface ProcessGroup extends Activity {
  processCount: number;
  /** Both are summed over its processes or runs, and `null` for a profile that does not record them. */
  wallSeconds: number | null;
  cpuSeconds: number | null;
  /** These two are added when the summary is finished. `finding` is the id of the worst one that it has a part in. */
  metadataCalls?: number;
  finding?: string | null;
}

export interface ProgramSummary extends ProcessGroup {
  command: string;
  /** The task that started it most often. */
  task?: string;
}

/** `runner` is the process that starts tasks, such as `make`, without those tasks. */
export type TaskSource = 'IOFS_TASK' | 'slurm' | 'snakemake' | 'nextflow' | 'program' | 'runner';

/** Like tasks together. Each run of a task is a subtree of processes. */
export interface TaskSummary extends ProcessGroup {
  name: string;
  namedBy: TaskSource;
  runs: number;
  longestSeconds: number | null;
  /** When each run began and ended, in seconds after the job's start. It is left out of the JSON. */
  spans: [start: number, end: number][];
}

export interface GroupTotals {
  /** The one with the most processor time and time in I/O first. */
  programs: ProgramSummary[];
  /** The longest first, and runners last. */
  tasks: TaskSummary[];
}
