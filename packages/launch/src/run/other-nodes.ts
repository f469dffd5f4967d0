/** Notices that a command starts processes on other nodes. They are out of its agent's sight, and the report must say so. */
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Closing } from '@iofs-ts/core/batch';
import { type ByteString, toText } from '@iofs-ts/linux/calls';
import { startsRanks, variablesIn } from '@iofs-ts/linux/launchers';
import { argumentsOf, commandOf } from '../process/proc.ts';
import { type ParallelRun, parallelRunOf } from './parallel-run.ts';

/** What MPI launchers reach other nodes with, outside SLURM: under LSF, PBS and Grid Engine, or with no scheduler. */
const REMOTE_SHELLS = /^(ssh|rsh|blaunch|pbs_tmrsh|pbsdsh|qrsh)$/;

export interface RemoteStart {
  /** `srun`, or the remote shell. */
  launcher: string;
  /** The command line of that `srun`, or of the MPI launcher that runs the remote shell. */
  words: ByteString[];
}

/** Set if `pid` is an `srun` that runs something, or an MPI launcher with a remote shell among its `children`. */
export function remoteStartOf(pid: number, command: ByteString, children: number[]): RemoteStart | undefined {
  if (startsRanks(command)) {
    const shell = children.map(commandOf).find((name) => REMOTE_SHELLS.test(name));
    return shell === undefined ? undefined : { launcher: toText(shell), words: argumentsOf(pid) };
  }
  const words = command === 'srun' ? argumentsOf(pid) : [];
  // With a single option, `srun` is only being asked for its version, or whether that option takes a value.
  const runsNothing = words.length <= 2 && (words[1] ?? '').startsWith('-');
  return basename(words[0] ?? '') === 'srun' && !runsNothing ? { launcher: 'srun', words } : undefined;
}

/** For `iofs run`, whose scanner of open files shows it each process that it comes by. */
export class OtherNodes {
  /** By the pid of the daemon that has started a run's ranks here. */
  readonly #runs = new Map<number, ParallelRun>();
  #launcher: string | undefined;

  readonly inspect = (pid: number, children: number[]): void => {
    const command = commandOf(pid);
    this.#launcher ??= remoteStartOf(pid, command, children)?.launcher;
    if (startsRanks(command) && !this.#runs.has(pid)) for (const child of children) void this.#readRank(child, pid);
  };

  /** This node's share of the first run that has ranks elsewhere, so that the other nodes' profiles can complete it. */
  closing(): Pick<Closing, 'step' | 'remoteLauncher'> {
    const runs = [...this.#runs.values()];
    for (const run of runs) {
      const parts = runs.filter((other) => other === run || (run.id !== undefined && other.id === run.id));
      const tasks = parts.reduce((sum, { localSize }) => sum + localSize!, 0);
      if (tasks >= run.size!) continue;
      return { step: { name: `mpi${run.id ?? ''}`, tasks, allTasks: run.size!, unnamed: run.id ? undefined : true } };
    }
    return { remoteLauncher: this.#launcher };
  }

  /** Reading an environment can wait for an `exec`, which may wait for this agent. So it must not block. */
  async #readRank(pid: number, daemon: number): Promise<void> {
    const environment = await readFile(`/proc/${pid}/environ`, 'latin1').catch(() => '');
    const run = parallelRunOf(variablesIn(environment), daemon);
    if (run?.size && run.localSize) this.#runs.set(daemon, run);
  }
}
