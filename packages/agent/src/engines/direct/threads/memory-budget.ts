/** How many serving threads the agent can afford. Even an idle Node thread takes 8.5 MB. */

/** The agent is to stay below 400 MB. The rest is for its tables and its workers to grow into. */
const BUDGET_BYTES = 360e6;
/** The memory of a thread that has just started, and what its buffers and its compiled code add later. */
const STARTING_BYTES = 10e6;
const LATER_BYTES = 3e6;
/** Whatever else has taken the memory, the agent serves 16 slow calls side by side, and each mount a few. */
const LEAST_IN_ALL = 17;
const LEAST_PER_MOUNT = 4;

export interface ThreadCounts {
  ofThisMount: number;
  /** The threads of all mounts are counted together, since they share the process. */
  inAll: number;
  starting: number;
}

export function affordableThreads(residentBytes: number, { ofThisMount, inAll, starting }: ThreadCounts): number {
  const room = BUDGET_BYTES - residentBytes - starting * STARTING_BYTES - inAll * LATER_BYTES;
  const fitting = Math.floor(room / (STARTING_BYTES + LATER_BYTES));
  return Math.max(0, fitting, LEAST_IN_ALL - inAll, LEAST_PER_MOUNT - ofThisMount);
}
