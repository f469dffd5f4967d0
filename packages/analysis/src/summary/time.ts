/** Where a run's time went. */

/** The parts add up to the run without the monitor. With several ranks or hosts, each is their mean. */
export interface RunTime {
  /** In calls to the filesystem. Calls that overlap count once, and those that workers make ahead of the job not at all. */
  filesystemSeconds: number;
  /** Inside HDF5 or MPI-IO, beyond the calls that they make to the filesystem. */
  librarySeconds: number;
  /** These three need the times of the processes, which a mount, a Darshan log and a profile of release 1.0 lack. */
  computingSeconds?: number;
  /** Waiting for a core. */
  queuedSeconds?: number;
  /** Asleep for any other reason: a GPU, the network, a pipe, a lock, or `sleep`. */
  idleSeconds?: number;
}

/** Processes that a program started from its own executable, and that do I/O while it goes on. */
export interface Workers {
  /** `ahead`: they often have nothing to do. `starving`: they never rest, and their parent does. */
  state: 'ahead' | 'starving' | 'unclear';
  /** The most that did I/O at once, on one host. */
  count: number;
  /** Parts of the workers' time, from 0 to 1, over the intervals in which they did I/O. */
  ioShare: number;
  idleShare: number;
  queuedShare: number;
  /** The part of those intervals for which their parent slept. */
  parentIdleShare: number;
  /** The length of those intervals. */
  seconds: number;
}

/** What the lives of the processes show, with the monitor's cost still in it. Each time is a mean over the hosts. */
export interface ProcessTimes {
  /** The part of the summed time in calls that the run waited for, from 0 to 1. */
  waitedShare: number;
  /** Of that wait, the part spent asleep on the storage, and not in the kernel's own work such as copying. */
  blockedShare: number;
  computingSeconds: number;
  queuedSeconds: number;
  /** The gaps between calls that came in quick succession, in which no process was in a call. */
  gapSeconds: number;
  /** Time in I/O that other threads spent while the main thread of their process ran, or slept on a timer. */
  backgroundSeconds: number;
  /** How many cores the command could use. */
  cores?: number;
}
