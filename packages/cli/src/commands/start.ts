/** How bin/launcher.sh starts Node for a command. The build writes these choices to dist/commands.sh. */

export interface Start {
  /** The file in dist/ that Node runs. start.cjs is the quickest, but has only `MONITOR_COMMANDS`. */
  bundle: 'main.js' | 'start.cjs' | 'srun.cjs';
  /** `NODE_OPTIONS`, `LD_PRELOAD` and the like are meant for a program that iofs starts, so its own Node gets none. */
  startsProgram: boolean;
  /** V8 may compile and collect garbage on four threads. Beside a monitored program it gets one. */
  usesAllCores: boolean;
  /** Soft limits are raised to the hard ones: an agent does the work of many processes, each with its own limits. */
  raisesLimits: boolean;
  /** Node is tried out first, since a compute node often has another one than the login node. */
  triesNode: boolean;
  /** What runs where Node cannot start: nothing, the command after the flags, or the real `srun`. */
  fallback: 'none' | 'command' | 'srun';
}

/** For a command that is an agent, or runs beside one. */
export const BESIDE_JOB: Start = {
  bundle: 'main.js',
  startsProgram: false,
  usesAllCores: false,
  raisesLimits: true,
  triesNode: false,
  fallback: 'none',
};

/** For a command that computes with no monitored program beside it. */
export const ON_ITS_OWN: Start = { ...BESIDE_JOB, usesAllCores: true, raisesLimits: false };

/**
 * For a command that starts the user's program. `takeInheritedState` gives it the environment and limits that the
 * program must get.
 */
export const STARTS_PROGRAM: Start = { ...BESIDE_JOB, startsProgram: true };

/**
 * For a command that starts the user's program in a job, where every millisecond before that adds to the job's time.
 */
export const QUICK_START: Start = { ...STARTS_PROGRAM, bundle: 'start.cjs' };
