/**
 * A segment's file name says which process owns it: `<created>-<random>.<owner>.spool`. Taking one over is a rename,
 * which is atomic on every filesystem, where locks are not to be had on all that hold home directories.
 */
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { errorCode } from '@iofs-ts/core/errors';

/** The owner's name on a segment that a process has released, for any other to take over. */
export const NOBODY = 'free';
/** An owner that cannot be seen from here counts as dead once it has not touched a segment for this long. */
export const LEASE_MS = 10 * 60_000;

const NAME = /^(\d+-[\da-f]+)\.([\w-]+)\.spool$/;
/** Fields of /proc/PID/stat, counted from the field after the command's name. */
const STATE_FIELD = 0;
const START_TIME_FIELD = 19;

export interface SegmentName {
  /** Sorts by age, and stays the same from owner to owner. */
  id: string;
  owner: string;
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

/** Tells a process from a later one with its pid. Empty if it has ended. */
function startTime(pid: string): string {
  const line = readProc(`${pid}/stat`);
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
  return fields[STATE_FIELD] === 'Z' ? '' : (fields[START_TIME_FIELD] ?? '');
}

let identity: string[] | undefined;

/** Host, boot, pid namespace, pid and start time. */
function thisProcess(): string[] {
  return (identity ??= [
    digest(hostname()),
    digest(readProc('sys/kernel/random/boot_id')),
    String(statSync('/proc/self/ns/pid', { throwIfNoEntry: false })?.ino ?? 0),
    String(process.pid),
    startTime('self'),
  ]);
}

export function newOwner(): string {
  return [...thisProcess(), randomBytes(2).toString('hex')].join('-');
}

let lastCreatedMs = 0;

export function newSegmentId(): string {
  lastCreatedMs = Math.max(lastCreatedMs + 1, Date.now());
  return `${String(lastCreatedMs).padStart(14, '0')}-${randomBytes(4).toString('hex')}`;
}

export function segmentPath(directory: string, { id, owner }: SegmentName): string {
  return join(directory, `${id}.${owner}.spool`);
}

export function isSegmentFile(path: string): boolean {
  return /\.spool(\.damaged)?$/.test(path);
}

/** Oldest first. */
export async function listSegments(directory: string): Promise<SegmentName[]> {
  const names = await readdir(directory).catch((error: unknown) => {
    if (errorCode(error) === 'ENOENT') return [];
    throw error;
  });
  return names
    .toSorted((a, b) => (a < b ? -1 : 1))
    .flatMap((name) => {
      const [, id, owner] = NAME.exec(name) ?? [];
      return id && owner ? [{ id, owner }] : [];
    });
}

/** Whether a segment's owner has ended. A wrong yes loses nothing: an owner that finds its segment gone writes the batch again to a new one. */
export async function isAbandoned(directory: string, name: SegmentName, leaseMs = LEASE_MS): Promise<boolean> {
  if (name.owner === NOBODY) return true;
  const [host, boot, namespace, pid = '', started] = name.owner.split('-');
  const [thisHost, thisBoot, thisNamespace] = thisProcess();
  if (boot === thisBoot && namespace === thisNamespace) return startTime(pid) !== started;
  if (leaseMs === 0 || (host === thisHost && boot !== thisBoot)) return true;
  const stats = await stat(segmentPath(directory, name)).catch(() => undefined);
  return stats !== undefined && Date.now() - stats.mtimeMs > leaseMs;
}
