/** This process's resource limits. */
import { readFileSync } from 'node:fs';
import { bindTyped } from './ffi.ts';

const getrlimit = bindTyped('int getrlimit(int, void *)');
const setrlimit = bindTyped('int setrlimit(int, void *)');

/** The kernel's numbers, which are also the rows of /proc/PID/limits. */
export const Resource = {
  cpuSeconds: 0,
  fileSize: 1,
  data: 2,
  stack: 3,
  core: 4,
  processes: 6,
  openFiles: 7,
  addressSpace: 9,
} as const;

const UNLIMITED = 2n ** 64n - 1n;

function read(resource: number): BigUint64Array {
  const limit = new BigUint64Array(2);
  getrlimit(resource, limit);
  return limit;
}

/** A soft limit as /proc spells it: digits, or `unlimited`. */
export function softLimit(resource: number): string {
  const [soft] = read(resource);
  return soft === UNLIMITED ? 'unlimited' : String(soft);
}

export function setSoftLimit(resource: number, value: string): void {
  const limit = read(resource);
  limit[0] = value === 'unlimited' ? UNLIMITED : BigInt(value);
  setrlimit(resource, limit);
}

/** The limit in force, which is the soft one. No limit is `Infinity`. */
export function limitOn(resource: number): number {
  const soft = softLimit(resource);
  return soft === 'unlimited' ? Infinity : Number(soft);
}

/** How many more bytes may be mapped, under `ulimit -v` or `ulimit -d`. */
export function roomUnder(resource: typeof Resource.addressSpace | typeof Resource.data): number {
  const limit = limitOn(resource);
  if (limit === Infinity) return limit;
  const used = resource === Resource.data ? /^VmData:\s*(\d+)/m : /^VmSize:\s*(\d+)/m;
  return limit - 1024 * Number(used.exec(readFileSync('/proc/self/status', 'latin1'))![1]);
}

/**
 * The bytes that may still be mapped. V8 ends the whole process if it cannot map memory, so ask before a large
 * allocation.
 */
export function memoryRoom(): number {
  return Math.min(roomUnder(Resource.addressSpace), roomUnder(Resource.data));
}
