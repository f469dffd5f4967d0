/** Notices steps that went past the `srun` of iofs: by a full path, a PATH that the script has changed, or its refusal. */
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { toText } from '@iofs-ts/linux/calls';
import { childrenOf } from '../process/job-control.ts';
import { JOB_VARIABLE } from './job.ts';

const LOOK_MS = 500;
/** A script may start thousands of processes. Its steps are near the top. */
const MAX_PROCESSES = 200;
const SHOWN_CHARACTERS = 80;

/** The command line of an `srun` that has no iofs in it. */
function bareStep(pid: number): string | undefined {
  try {
    const words = readFileSync(`/proc/${pid}/cmdline`, 'latin1').split('\0');
    const monitored = words.some((word) => word.startsWith(`${JOB_VARIABLE}=`) || /(^|\/)iofs(-task)?$/.test(word));
    // With one word, it is only being asked about an option.
    const runsNothing = words.length <= 3 && (words[1] ?? '').startsWith('-');
    return basename(words[0]!) === 'srun' && !monitored && !runsNothing ? toText(words.join(' ').trim()) : undefined;
  } catch {
    // It has ended.
    return undefined;
  }
}

/** Looks at the processes of a script. The result ends that, and returns a line for the user if there is need. */
export function watchForMissedSteps(script: number): () => string[] {
  let first: string | undefined;
  const timer = setInterval(() => {
    const pids = [script];
    for (let at = 0; first === undefined && at < Math.min(pids.length, MAX_PROCESSES); at++) {
      first = bareStep(pids[at]!);
      pids.push(...childrenOf(pids[at]!));
    }
  }, LOOK_MS).unref();
  return () => {
    clearInterval(timer);
    if (first === undefined) return [];
    return [
      `the report lacks steps such as \`${first.slice(0, SHOWN_CHARACTERS)}\`: put iofs-task in front of their program`,
    ];
  };
}
