/**
 * Notices the steps of a batch script that go past the `srun` of iofs: by a full path, by a PATH that the script has
 * changed, or because `mpirun` reaches the other nodes with `ssh`.
 */
import { toText } from '@iofs-ts/linux/calls';
import { childrenOf, commandOf } from '../process/proc.ts';
import { type RemoteStart, remoteStartOf } from '../run/other-nodes.ts';
import { JOB_VARIABLE } from './job.ts';

const SCAN_MS = 500;
/** A script may start thousands of processes. Its steps are near the top of the tree. */
const MAX_PROCESSES = 200;
const SHOWN_CHARACTERS = 80;

export interface MissedStep {
  /** For the profile. Unset where the step may have `iofs-task` in the file of `--multi-prog`. */
  launcher: string | undefined;
  /** For the job's output. */
  message: string;
}

function isMonitored({ words }: RemoteStart): boolean {
  return words.some((word) => word.startsWith(`${JOB_VARIABLE}=`) || /(^|\/)iofs(-task)?$/.test(word));
}

function describe({ launcher, words }: RemoteStart): MissedStep {
  const shown = toText(words.join(' ').trim()).slice(0, SHOWN_CHARACTERS);
  return {
    launcher: words.some((word) => word.startsWith('--multi')) ? undefined : launcher,
    message: `the report lacks steps such as \`${shown}\`: put iofs-task in front of their program`,
  };
}

/** Scans the processes below `script` until the result is called, which returns the first missed step. */
export function watchForMissedSteps(script: number): () => MissedStep | undefined {
  let first: RemoteStart | undefined;
  const timer = setInterval(() => {
    const pids = [script];
    for (let at = 0; first === undefined && at < Math.min(pids.length, MAX_PROCESSES); at++) {
      const children = childrenOf(pids[at]!);
      const start = remoteStartOf(pids[at]!, commandOf(pids[at]!), children);
      if (start && !isMonitored(start)) first = start;
      pids.push(...children);
    }
  }, SCAN_MS).unref();
  return () => {
    clearInterval(timer);
    return first && describe(first);
  };
}
