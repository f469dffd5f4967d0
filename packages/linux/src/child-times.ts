import { bindTyped } from './ffi.ts';

const getrusage = bindTyped('int getrusage(int, void *)');
const RUSAGE_CHILDREN = -1;
/** `struct rusage` begins with the user and the system time, each as seconds and microseconds. */
const RUSAGE_LONGS = 18;

export interface ChildTimes {
  userSeconds: number;
  systemSeconds: number;
}

/** The processor time of the children that this process has waited for, and of all that those waited for. */
export function childTimes(): ChildTimes {
  const usage = new BigInt64Array(RUSAGE_LONGS);
  getrusage(RUSAGE_CHILDREN, usage);
  const secondsAt = (at: number): number => Number(usage[at]) + Number(usage[at + 1]) / 1e6;
  return { userSeconds: secondsAt(0), systemSeconds: secondsAt(2) };
}
