/** Which job and step a task belongs to, from what `srun` or `mpirun` put in its environment. */
import { createHash } from 'node:crypto';
import { hostname } from 'node:os';

type Environment = NodeJS.ProcessEnv;

export interface JobStep {
  /** The socket at which this node's tasks meet. */
  socket: string;
  /** The same on every node. Safe as a file name, like the next two. */
  name: string;
  /** The step on this node. */
  agent: string;
  /** The default name of the job's directory. */
  directory: string;
  /** How many tasks this node will have, or 1 if the launcher does not say. */
  tasks: number;
  /** On all nodes. Unknown where the launcher gives the nodes no common name. */
  whole?: { name: string; allTasks: number };
  /** Rank 0, which speaks for all. */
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

function digest(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** One SLURM step may hold several runs of `mpirun`. MPICH names none, but a node's ranks share their parent. */
function mpiRun(env: Environment, parent: number): string | undefined {
  const named = env['PMIX_NAMESPACE'] ?? env['OMPI_MCA_ess_base_jobid'];
  const byMpirun = env['OMPI_COMM_WORLD_RANK'] !== undefined || env['MPI_LOCALNRANKS'] !== undefined;
  if (!byMpirun && env['SLURM_STEP_ID'] !== undefined) return undefined;
  return named === undefined ? String(parent) : digest(named, 8);
}

/** How many ranks an MPI launcher has started with this one. A plain `srun` starts tasks that know nothing of each other. */
export function mpiSize(env: Environment): number {
  const underPmix = env['PMIX_RANK'] === undefined ? undefined : env['SLURM_STEP_NUM_TASKS'];
  return Number(env['OMPI_COMM_WORLD_SIZE'] ?? env['PMI_SIZE'] ?? underPmix) || 1;
}

function wholeStep(env: Environment, name: string, byMpirun: boolean): JobStep['whole'] {
  const allTasks = Number(env[byMpirun ? 'OMPI_COMM_WORLD_SIZE' : 'SLURM_STEP_NUM_TASKS']);
  // A requeued job numbers its steps anew.
  const restarts = Number(env['SLURM_RESTART_COUNT']);
  const isCount = Number.isSafeInteger(allTasks) && allTasks > 1;
  return isCount ? { name: restarts ? `${name} (restart ${restarts})` : name, allTasks } : undefined;
}

/** Tasks share an agent only within one `scope`. */
export function identifyStep(scope = ''): JobStep {
  const { env } = process;
  const run = mpiRun(env, process.ppid);
  const step = run === undefined ? `step${env['SLURM_STEP_ID']}` : `mpi${run}`;
  const name = fileSafe([env['SLURM_JOB_ID'], step].filter(Boolean).join('-'));
  const identity = [process.getuid!(), env['SLURM_CLUSTER_NAME'], env['SLURM_RESTART_COUNT'], nodeName(env), name];
  const tasks =
    run === undefined
      ? tasksOnNode(env['SLURM_STEP_TASKS_PER_NODE'] ?? '', Number(env['SLURM_NODEID']))
      : Number(env['OMPI_COMM_WORLD_LOCAL_SIZE'] ?? env['MPI_LOCALNRANKS']);
  const rank = env['OMPI_COMM_WORLD_RANK'] ?? env['PMIX_RANK'] ?? env['PMI_RANK'] ?? env['SLURM_PROCID'] ?? '0';
  return {
    socket: `@iofs-step-${digest([...identity, scope].join('\n'), 32)}`,
    name,
    agent: fileSafe(`${nodeName(env)}-${step}`),
    directory: jobDirectoryName(env) ?? `iofs-${name}`,
    tasks: tasks || 1,
    whole: wholeStep(env, name, run !== undefined),
    leads: rank === '0',
  };
}
