/** What /proc says of the time that processes and threads have had. */
import { readdirSync } from 'node:fs';
import { bytesToText } from '@iofs-ts/core/text/printable';
import { isAlive, readProc } from '../../events/proc.ts';
import { sharedNowMs } from '../../events/clock.ts';

/** /proc counts in hundredths of a second on every processor that iofs runs on. */
export const TICK_MS = 10;
/** Fields of /proc/PID/stat, counted from the one after the command. */
const STAT = { state: 0, parent: 1, user: 11, system: 12, childUser: 13, childSystem: 14, threads: 17, start: 19 };

export interface ThreadTimes {
  runningSeconds: number;
  /** It was ready to run, and had no core. */
  queuedSeconds: number;
}

export interface ProcessTimes {
  command: string;
  parent: number;
  /** On the shared clock, rounded down to a tick. */
  startMs: number;
  isZombie: boolean;
  userSeconds: number;
  systemSeconds: number;
  /** Of the descendants that it has waited for. */
  childSeconds: number;
  /** Whether its main thread sleeps on a timer. Set only while that thread sleeps and has others beside it. */
  isOnTimer?: boolean;
  threads: Map<number, ThreadTimes>;
  children: number[];
}

/** `directory` is a thread's, in /proc. NaN where the kernel does not say. */
export function threadTimes(directory = '/proc/thread-self'): ThreadTimes {
  const [running, queued] = readProc(`${directory}/schedstat`).split(' ');
  return { runningSeconds: parseInt(running!) / 1e9, queuedSeconds: Number(queued) / 1e9 };
}

/** /proc dates a start by a clock that goes on while the machine sleeps, which the shared clock does not. */
export function sleptMs(): number {
  const ms = parseFloat(readProc('/proc/uptime')) * 1000 - sharedNowMs();
  return ms > 2 * TICK_MS ? ms : 0;
}

/** In how many nested pid namespaces a process has a pid. */
export function namespaceDepth(pid: number): number {
  return /\nNSpid:(.*)/.exec(readProc(`/proc/${pid}/status`))?.[1]!.split('\t').length ?? 0;
}

function threadIds(pid: number): number[] {
  try {
    return readdirSync(`/proc/${pid}/task`).map(Number);
  } catch {
    return [];
  }
}

/** `wchan` names the kernel function in which the main thread sleeps. It is 0 if that has woken, or the kernel does not say. */
function isOnTimer(pid: number): boolean | undefined {
  const place = readProc(`/proc/${pid}/wchan`);
  return place.length > 1 ? place.includes('nanosleep') : undefined;
}

/** Nothing if it is gone. */
export function processTimes(pid: number, clockShiftMs: number): ProcessTimes | undefined {
  const stat = isAlive(pid) ? readProc(`/proc/${pid}/stat`) : '';
  const close = stat.lastIndexOf(')');
  if (close < 0) return undefined;
  const fields = stat.slice(close + 2).split(' ');
  const ids = fields[STAT.threads] === '1' ? [pid] : threadIds(pid);
  const childrenOf = (id: number): string[] => readProc(`/proc/${pid}/task/${id}/children`).match(/\d+ /g) ?? [];
  return {
    command: bytesToText(Buffer.from(stat.slice(stat.indexOf('(') + 1, close), 'latin1')),
    parent: Number(fields[STAT.parent]),
    startMs: Number(fields[STAT.start]) * TICK_MS - clockShiftMs,
    isZombie: fields[STAT.state] === 'Z' && ids.length <= 1,
    userSeconds: (Number(fields[STAT.user]) * TICK_MS) / 1000,
    systemSeconds: (Number(fields[STAT.system]) * TICK_MS) / 1000,
    childSeconds: ((Number(fields[STAT.childUser]) + Number(fields[STAT.childSystem])) * TICK_MS) / 1000,
    isOnTimer: ids.length > 1 && fields[STAT.state] === 'S' ? isOnTimer(pid) : undefined,
    threads: new Map(ids.map((id) => [id, threadTimes(`/proc/${pid}/task/${id}`)])),
    children: ids.flatMap(childrenOf).map(Number),
  };
}
