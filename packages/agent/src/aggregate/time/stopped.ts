/** Whether a process stands still. It matters where calls are timed inside the program, which may be stopped alone. */
import { existsSync } from 'node:fs';
import { readProc } from '../../events/proc.ts';

const CGROUPS = '/sys/fs/cgroup';

/** Most of the processes asked about have ended, and an exception costs more than the first look. */
const read = (path: string): string => (existsSync(path) ? readProc(path) : '');

/** A frozen process shows as sleeping, so its cgroup is asked: version 1's freezer, and version 2 in both its places. */
function isFrozen(pid: number): boolean {
  const groups = read(`/proc/${pid}/cgroup`);
  const freezer = /^\d+:freezer:(\/.+)$/m.exec(groups)?.[1];
  if (freezer && read(`${CGROUPS}/freezer${freezer}/freezer.state`).startsWith('FR')) return true;
  const group = /^0::(\/.+)$/m.exec(groups)?.[1];
  const tops = group ? [CGROUPS, `${CGROUPS}/unified`] : [];
  return tops.some((top) => read(`${top}${group}/cgroup.events`).includes('frozen 1'));
}

export function motionOf(pid: number): 'running' | 'stopped' | 'gone' {
  const state = /\nState:\t(.)/.exec(read(`/proc/${pid}/status`))?.[1];
  if (state === undefined) return 'gone';
  return state === 'T' || (state !== 'R' && isFrozen(pid)) ? 'stopped' : 'running';
}
