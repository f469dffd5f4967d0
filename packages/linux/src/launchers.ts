/** The programs that start the ranks of a parallel job, and the variables in which each tells a rank who it is. */

export interface RankLauncher {
  name: 'torchrun' | 'open-mpi' | 'hydra' | 'pmix' | 'pmi' | 'pals' | 'srun';
  rank: string;
  /** Must be set too, where other launchers or scripts use the same name for `rank`. */
  marker?: string;
  /** The number of ranks on all nodes, and on this one. */
  size?: string;
  localSize?: string;
}

/**
 * Launchers nest: `srun` starts a daemon of `mpirun` on each node, or `mpirun` a `torchrun`. A rank inherits the outer
 * launcher's variables, which number the nodes. So the inner launchers come first here, and the first match counts.
 */
const LAUNCHERS: readonly RankLauncher[] = [
  { name: 'torchrun', rank: 'RANK', marker: 'TORCHELASTIC_RUN_ID', size: 'WORLD_SIZE', localSize: 'LOCAL_WORLD_SIZE' },
  {
    name: 'open-mpi',
    rank: 'OMPI_COMM_WORLD_RANK',
    size: 'OMPI_COMM_WORLD_SIZE',
    localSize: 'OMPI_COMM_WORLD_LOCAL_SIZE',
  },
  // Hydra is the `mpiexec` of MPICH and Intel MPI. With `-pmi-port` it sets neither PMI_RANK nor PMI_SIZE.
  { name: 'hydra', rank: 'PMI_ID', marker: 'MPI_LOCALNRANKS', localSize: 'MPI_LOCALNRANKS' },
  { name: 'hydra', rank: 'PMI_RANK', marker: 'MPI_LOCALNRANKS', size: 'PMI_SIZE', localSize: 'MPI_LOCALNRANKS' },
  { name: 'pmix', rank: 'PMIX_RANK' },
  { name: 'pmi', rank: 'PMI_RANK', size: 'PMI_SIZE' },
  { name: 'pals', rank: 'PALS_RANKID' },
  { name: 'srun', rank: 'SLURM_PROCID' },
];

/** What `launcherOf` and `specialStepOf` read. */
export const LAUNCHER_VARIABLES: readonly string[] = [
  ...new Set(LAUNCHERS.flatMap(({ rank, marker }) => (marker ? [rank, marker] : [rank]))),
  'SLURM_STEP_ID',
  'ENVIRONMENT',
];

/** The processes that are the parents of ranks, by their names in /proc. `torchrun` renames itself `pt_elastic`. */
const RANK_PARENTS = /^(mpirun|mpiexec|orterun|orted|prterun|prted|(hydra_)?pmi_proxy|torchrun|pt_elastic)(\.|$)/;

/** SLURM's numbers for the steps that are no `srun`. It prints them signed in some places and unsigned in others. */
const SPECIAL_STEPS = new Map([
  [0xfffffffa, 'interactive'],
  [0xfffffffb, 'batch'],
  [0xfffffffc, 'extern'],
]);

export type ReadVariable = (name: string) => string | undefined;

/** Any user can put anything into a variable, so only plain digits count. */
export function plainNumber(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,9}$/.test(text) ? Number(text) : undefined;
}

/** `environment` is the text of /proc/PID/environ. */
export function variablesIn(environment: string): ReadVariable {
  const text = `\0${environment}\0`;
  return (name) => {
    const at = text.indexOf(`\0${name}=`);
    return at < 0 ? undefined : text.slice(at + name.length + 2, text.indexOf('\0', at + 1));
  };
}

export function startsRanks(command: string): boolean {
  return RANK_PARENTS.test(command);
}

/** The name of a step that runs a script or a shell. Before 26.05, SLURM gives a batch script no step number. */
export function specialStepOf(read: ReadVariable): string | undefined {
  const step = read('SLURM_STEP_ID');
  if (step) return SPECIAL_STEPS.get(Number(step) >>> 0);
  return read('SLURM_PROCID') === '0' && read('ENVIRONMENT') === 'BATCH' ? 'batch' : undefined;
}

/** The innermost launcher that has started a process, and the rank that it gave it. */
export function launcherOf(read: ReadVariable): { launcher: RankLauncher; rank: number } | undefined {
  for (const launcher of LAUNCHERS) {
    const rank = plainNumber(read(launcher.rank));
    if (rank === undefined || (launcher.marker && read(launcher.marker) === undefined)) continue;
    // A batch script has SLURM_PROCID=0, but is not rank 0 of anything.
    return launcher.name === 'srun' && specialStepOf(read) ? undefined : { launcher, rank };
  }
  return undefined;
}
