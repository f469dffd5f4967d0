/**
 * The files through which a job's agent and deploy/slurm/preload/iofs-hook talk, in a directory on the node. The hook
 * is a shell script, so that a task never waits for Node to start. Sites keep their copy of it, so add to this only.
 */
import { join } from 'node:path';

export interface NodeFiles {
  /** The agent's pid and the time of its start. Only root can write it, since the epilog signals that pid. */
  agent: string;
  /** Belongs to the job's user, and holds the files below. Root never opens anything in it. */
  user: string;
  /** The task prolog appends a record for each task. */
  tasks: string;
  /** The agent's answer to all tasks: the value of the probe's variable, and on a second line its part of LD_PRELOAD. */
  probe: string;
  /** Where that part leads (`first-program.ts`). */
  libraries: string;
  /** Batches of the user's own iofs (`run/site-inbox.ts`). */
  inbox: string;
  spool: string;
}

export function nodeFiles(directory: string): NodeFiles {
  const user = join(directory, 'user');
  return {
    agent: join(directory, 'agent'),
    user,
    tasks: join(user, 'tasks'),
    probe: join(user, 'probe'),
    libraries: join(user, 'libraries'),
    inbox: join(user, 'inbox'),
    spool: join(user, 'spool'),
  };
}
