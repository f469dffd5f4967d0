/** Which job and step a task belongs to, from what `srun`, `mpirun` or `torchrun` put in its environment. */
import { hostname } from 'node:os';
import type { StepShare } from '@iofs-ts/core/batch';
import { launcherOf, plainNumber, specialStepOf } from '@iofs-ts/linux/launchers';
import { digest, type ParallelRun, parallelRunOf } from '../run/parallel-run.ts';

type Environment = NodeJS.ProcessEnv;

export interface JobStep {
  /** The socket at which this node's tasks reach their agent. */
  socket: string;
  /** The same on every node, if the launcher has a common name for them. Safe as a file name, like the next two. */
  name: string;
  /** The step on this node. */
  agent: string;
  /** The default name of the job's directory. */
  directory: string;
  /** How many tasks this node will have, or 1 if the launcher does not say. */
  tasks: number;
  /** The step on all nodes. Unset for a single task, and where the launcher does not say how many there are. */
  whole?: Omit<StepShare, 'tasks'>;
  /** True for rank 0, which prints the messages that concern the whole step. */
  leads: boolean;
}

export function fileSafe(text: string): string {
  return text.replace(/[^\w.-]/g, '_').slice(0, 80);
}

export function nodeName(env: Environment): string {
  return env['SLURMD_NODENAME'] || hostname();
}

/** SLURM_JOB_NUM_NODES counts only the first component of a heterogeneous job. Before 20.02 that was called a pack. */
export function spansNodes(env: Environment): boolean {
  return ['SLURM_JOB_NUM_NODES', 'SLURM_HET_SIZE', 'SLURM_PACK_SIZE'].some((name) => Number(env[name]) > 1);
}

/** As in SLURM's default output file: `iofs-42`, or `iofs-42_7` for a task of an array. */
export function jobDirectoryName(env: Environment): string | undefined {
  const { SLURM_JOB_ID: job, SLURM_ARRAY_JOB_ID: array, SLURM_ARRAY_TASK_ID: index } = env;
  return job ? fileSafe(array && index ? `iofs-${array}_${index}` : `iofs-${job}`) : undefined;
}

/** `list` is like `2(x3),1`: two tasks on each of three nodes, then one. */
function tasksOnNode(list: string, node: number): number | undefined {
  let passed = 0;
  for (const [, tasks, repeats = '1'] of list.matchAll(/(\d+)(?:\(x(\d+)\))?/g)) {
    passed += Number(repeats);
    if (node < passed) return Number(tasks);
  }
  return undefined;
}

const read = (name: string): string | undefined => process.env[name];

/** `undefined` for a task of `srun` itself. One SLURM step may hold several runs of `mpirun`. */
function ownParallelRun(): ParallelRun | undefined {
  const inStep = read('SLURM_STEP_ID') !== undefined && !specialStepOf(read);
  // `srun --mpi=…` sets a rank for PMI or PMIx too, but no size for the node.
  if (inStep && !launcherOf(read)?.launcher.localSize) return undefined;
  const alone = { id: undefined, daemon: process.ppid, size: undefined, localSize: undefined };
  return parallelRunOf(read, process.ppid) ?? alone;
}

/** How many ranks an MPI launcher has started with this one. A plain `srun` starts tasks that know nothing of each other. */
export function mpiSize(): number {
  const launcher = launcherOf(read)?.launcher;
  const variable = launcher?.name === 'pmix' ? 'SLURM_STEP_NUM_TASKS' : (launcher?.size ?? launcher?.localSize);
  return plainNumber(variable && read(variable)) || 1;
}

function wholeStep(name: string, run: ParallelRun | undefined): JobStep['whole'] {
  const allTasks = (run ? run.size : plainNumber(read('SLURM_STEP_NUM_TASKS'))) ?? 1;
  if (allTasks < 2) return undefined;
  if (run && !run.id) return { name: 'mpi', allTasks, unnamed: true };
  // A requeued job numbers its steps anew.
  const restarts = Number(read('SLURM_RESTART_COUNT'));
  return { name: restarts ? `${name} (restart ${restarts})` : name, allTasks };
}

/** Without a common name for a run, its nodes can still agree on a directory: that of their job under PBS or LSF. */
function directoryOutsideSlurm(name: string, run: ParallelRun | undefined): string {
  const job = run?.size && !run.id ? (read('PBS_JOBID') ?? read('LSB_JOBID')) : undefined;
  return fileSafe(`iofs-${job ?? name}`);
}

/** Tasks share an agent only within one `scope`. */
export function identifyStep(scope = ''): JobStep {
  const { env } = process;
  const run = ownParallelRun();
  const step = run ? `mpi${run.id ?? run.daemon}` : `step${env['SLURM_STEP_ID']}`;
  const name = fileSafe([env['SLURM_JOB_ID'], step].filter(Boolean).join('-'));
  const identity = [process.getuid!(), env['SLURM_CLUSTER_NAME'], env['SLURM_RESTART_COUNT'], nodeName(env), name];
  // A host list may name one machine twice. Hydra then starts two daemons there, and each counts only its own ranks.
  if (launcherOf(read)?.launcher.name === 'hydra') identity.push(run?.daemon);
  const tasks = run ? run.localSize : tasksOnNode(env['SLURM_STEP_TASKS_PER_NODE'] ?? '', Number(env['SLURM_NODEID']));
  return {
    socket: `@iofs-step-${digest([...identity, scope].join('\n'), 32)}`,
    name,
    agent: fileSafe(`${nodeName(env)}-${step}`),
    directory: jobDirectoryName(env) ?? directoryOutsideSlurm(name, run),
    tasks: tasks || 1,
    whole: wholeStep(name, run),
    leads: !launcherOf(read)?.rank,
  };
}
