/** Finds and ends the processes of one run. */
import { readdirSync, readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { orNone } from '@iofs-ts/core/errors';
import { sendSignal } from '@iofs-ts/linux/processes';

/** Fields of /proc/PID/stat, counted from the one after the command's name. */
const Field = { state: 0, session: 3, startTime: 19 } as const;
const LOOK_MS = 10;
/** For `mpirun` and `srun` to end their tasks and remove their own files. */
const TERM_MS = 2000;
/** A process that waits for a file server dies only once that answers. */
const KILL_MS = 60_000;

function fieldsOf(pid: number): string[] {
  return orNone(() => readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').at(-1)!.split(' '));
}

/** `undefined` once it has ended. */
export function startTimeOf(pid: number): number | undefined {
  const fields = fieldsOf(pid);
  return fields.length > 0 && fields[Field.state] !== 'Z' ? Number(fields[Field.startTime]) : undefined;
}

export interface RunIdentity {
  /** `NAME=value`, which is in the environment of this run alone. The tasks of `srun` are known only by it. */
  variable: string;
  /** When the trial started. No older process is looked at, as reading one that hangs on a server would hang too. */
  sinceTicks: number;
  session?: number;
}

function processesOf({ variable, sinceTicks, session }: RunIdentity): number[] {
  const belongs = (pid: number): boolean => {
    const fields = fieldsOf(pid);
    if (fields[Field.state] === 'Z' || !(Number(fields[Field.startTime]) >= sinceTicks)) return false;
    if (Number(fields[Field.session]) === session) return true;
    return orNone(() => readFileSync(`/proc/${pid}/environ`, 'latin1').split('\0')).includes(variable);
  };
  return readdirSync('/proc').map(Number).filter(Boolean).filter(belongs);
}

/** Resolves with whether all have ended in time. `signal` is sent to each, also to one that appears meanwhile. */
export async function haveEnded(run: RunIdentity, withinMs: number, signal?: number): Promise<boolean> {
  const told = new Set<number>();
  for (const deadline = performance.now() + withinMs; ; await sleep(LOOK_MS)) {
    const pids = processesOf(run);
    if (pids.length === 0) return true;
    if (performance.now() > deadline) return false;
    for (const pid of pids) {
      if (signal && !told.has(pid)) sendSignal(pid, signal);
      told.add(pid);
    }
  }
}

export async function endProcesses(run: RunIdentity): Promise<boolean> {
  const { SIGTERM, SIGKILL } = constants.signals;
  return (await haveEnded(run, TERM_MS, SIGTERM)) || haveEnded(run, KILL_MS, SIGKILL);
}
