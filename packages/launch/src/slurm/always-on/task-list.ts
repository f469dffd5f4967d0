/** The tasks of a job on this node, as the task prolog announces them. The job can write anything into that file. */
import { ftruncateSync, openSync, readSync } from 'node:fs';
import { MAX_STEP_SHARES, type StepShare } from '@iofs-ts/core/batch';
import { plainNumber } from '@iofs-ts/linux/launchers';

const READ_BYTES = 64 * 1024;
/** The file lies in the node's memory, and a job may start millions of tasks. */
const MAX_FILE_BYTES = 1024 * 1024;

export interface AnnouncedTask {
  pid: number;
  /** For a task of a job array, such as `4711_7`. */
  arrayTask?: string;
  jobName: string;
}

export class TaskList {
  readonly #job: string;
  readonly #fd: number;
  readonly #buffer = Buffer.alloc(READ_BYTES);
  readonly #steps = new Map<number, StepShare>();
  #position = 0;

  constructor(path: string, job: string) {
    this.#job = job;
    this.#fd = openSync(path, 'r+');
  }

  /** The tasks that have come since the last call. A record is five fields with tabs between them, and ends with a NUL. */
  take(): AnnouncedTask[] {
    const tasks: AnnouncedTask[] = [];
    while (this.#position < MAX_FILE_BYTES) {
      const read = this.#buffer.subarray(0, readSync(this.#fd, this.#buffer, 0, READ_BYTES, this.#position));
      const whole = read.lastIndexOf(0) + 1;
      if (whole === 0 && read.length < READ_BYTES) return tasks;
      this.#position += whole || READ_BYTES;
      for (const record of read.toString('utf8', 0, whole).split('\0')) tasks.push(...this.#parse(record));
    }
    ftruncateSync(this.#fd);
    this.#position = 0;
    return tasks;
  }

  /** This node's part in the job's first steps. From those of all nodes, a report learns whether one is missing. */
  steps(): StepShare[] {
    return [...this.#steps.values()];
  }

  #parse(record: string): AnnouncedTask[] {
    const [pidText, stepText, allTasksText, arrayTask = '', ...name] = record.split('\t');
    const [pid, step = Infinity, allTasks = 1] = [pidText, stepText, allTasksText].map(plainNumber);
    // The steps are chosen by their number, so that all nodes choose the same.
    if (step < MAX_STEP_SHARES && allTasks > 1) {
      const tasks = (this.#steps.get(step)?.tasks ?? 0) + 1;
      this.#steps.set(step, { name: `${this.#job}-step${step}`, tasks, allTasks });
    }
    // A task under the user's own iofs counts for its step, but its program is not this agent's to look at.
    if (!pid) return [];
    const jobName = name.join(' ').slice(0, 64);
    return [{ pid, arrayTask: /^\d{1,10}_\d{1,10}$/.test(arrayTask) ? arrayTask : undefined, jobName }];
  }
}
