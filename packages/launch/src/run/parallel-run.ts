/** One run of `mpirun`, `mpiexec` or `torchrun`, as one of its ranks can tell it. */
import { createHash } from 'node:crypto';
import { launcherOf, type RankLauncher, plainNumber, type ReadVariable, startsRanks } from '@iofs-ts/linux/launchers';
import { argumentsOf, commandOf, Stat, statOf } from '../process/proc.ts';

/** Wrapper scripts may stand between a launcher and its rank. */
const MAX_WRAPPERS = 8;

export interface ParallelRun {
  /** The same on every node. Unknown where the launcher tells its nodes no common name. */
  id: string | undefined;
  /** The process that has started this node's ranks. */
  daemon: number;
  /** The number of ranks on all nodes, and on this one. */
  size: number | undefined;
  localSize: number | undefined;
}

export function digest(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** The nearest launcher among `parent` and its ancestors, or else `parent`. */
function daemonAbove(parent: number): number {
  for (let pid = parent, depth = 0; pid > 1 && depth < MAX_WRAPPERS; depth++) {
    if (startsRanks(commandOf(pid))) return pid;
    pid = Number(statOf(pid)[Stat.parent]);
  }
  return parent;
}

/** MPICH names a run in no variable. But each node's proxy has the address of the one `mpiexec` among its arguments. */
function hydraAddress(proxy: number): string | undefined {
  const words = argumentsOf(proxy);
  const after = (flag: string): string | undefined => words.find((_, at) => words[at - 1] === flag);
  return after('--control-port') && `${after('--control-port')} ${after('--pgid')}`;
}

function commonName({ name }: RankLauncher, read: ReadVariable, daemon: number): string | undefined {
  if (name === 'torchrun') return ['TORCHELASTIC_RUN_ID', 'MASTER_ADDR', 'MASTER_PORT'].map(read).join(' ');
  if (name === 'hydra') return read('I_MPI_HYDRA_UUID') ?? hydraAddress(daemon);
  return read('PMIX_NAMESPACE') ?? read('OMPI_MCA_ess_base_jobid');
}

/** `read` has the variables of a process whose parent is `parent`. */
export function parallelRunOf(read: ReadVariable, parent: number): ParallelRun | undefined {
  const launcher = launcherOf(read)?.launcher;
  if (!launcher || launcher.name === 'srun') return undefined;
  const daemon = daemonAbove(parent);
  const name = commonName(launcher, read, daemon);
  const count = (variable: string | undefined): number | undefined => plainNumber(variable && read(variable));
  return { id: name && digest(name, 8), daemon, size: count(launcher.size), localSize: count(launcher.localSize) };
}
