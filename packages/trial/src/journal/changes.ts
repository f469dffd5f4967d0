/** What a run has done to the disk: its journal, held against what is there now. */
import { dirname } from 'node:path';
import type { ByteString } from '@iofs-ts/linux/calls';
import { canonical, childrenOf, statusOf } from '../files.ts';
import type { FileState, Journal } from './run-directory.ts';

const TYPE_BITS = 0o170000n;
const DIRECTORY = 0o040000n;
const SECOND_NS = 1_000_000_000n;
const MAX_RENAMES_IN_A_ROW = 64;

export interface Creations {
  /** The uppermost new names. */
  roots: ByteString[];
  /** All that the run is known to have created and that is still there, each directory after its contents. */
  created: ByteString[];
  /** What lies in its new directories, or where it once had one, and is not known to be its own. */
  foreign: ByteString[];
}

function wasCreated(journal: Journal, path: ByteString, renames = 0): boolean {
  if (journal.newNames.has(path)) return true;
  if (renames === MAX_RENAMES_IN_A_ROW) return false;
  for (let directory = dirname(path); directory !== '/'; directory = dirname(directory)) {
    const rest = path.slice(directory.length);
    const earlier = (journal.renamedFrom.get(directory) ?? []).filter((from) => from !== directory);
    if (earlier.some((from) => wasCreated(journal, from + rest, renames + 1))) return true;
  }
  return false;
}

function liesInNewDirectory({ newNames }: Journal, path: ByteString): boolean {
  for (let directory = dirname(path); directory !== '/'; directory = dirname(directory)) {
    if (newNames.has(directory)) return true;
  }
  return false;
}

export function creationsOf(journal: Journal): Creations {
  const found: Creations = { roots: [], created: [], foreign: [] };
  const walk = (path: ByteString, device: bigint): void => {
    const status = statusOf(path);
    if (!status) return;
    const isMountPoint = status.isDirectory() && status.dev !== device;
    if (isMountPoint || journal.movedOld.has(path) || !wasCreated(journal, path)) return void found.foreign.push(path);
    if (status.isDirectory()) for (const child of childrenOf(path)) walk(child, device);
    found.created.push(path);
  };
  for (const path of journal.newNames) {
    const status = liesInNewDirectory(journal, path) || journal.movedOld.has(path) ? undefined : statusOf(path);
    if (!status) continue;
    // A link that has taken a directory's place would lead to somebody else's file.
    if (canonical(dirname(path)) !== dirname(path)) {
      found.foreign.push(path);
      continue;
    }
    found.roots.push(path);
    walk(path, status.dev);
  }
  return found;
}

/** Lustre, MooseFS and others keep whole seconds. */
export function hasCoarseClock({ mtimeNs, ctimeNs }: FileState): boolean {
  return mtimeNs % SECOND_NS === 0n && ctimeNs % SECOND_NS === 0n;
}

export function isDirectory({ mode }: FileState): boolean {
  return (mode & TYPE_BITS) === DIRECTORY;
}

/** A directory's times change with each name in it, and a file's `ctime` with each link to it. */
export function differs(before: FileState | undefined, now: FileState | undefined, wasLinked = false): boolean {
  if (!before || !now) return before !== now;
  const keys: (keyof FileState)[] = ['ino', 'mode', 'uid', 'gid'];
  if (!isDirectory(before)) keys.push('size', 'mtimeNs', ...(wasLinked ? [] : (['ctimeNs'] as const)));
  return keys.some((key) => before[key] !== now[key]);
}

/**
 * The older files that a run changed, removed or moved, and the names that it moved them to. To open one for writing is
 * not to change it: Fortran opens all its input so. But a write in the same tick of the clock as the last would not show.
 */
export function changedBy(journal: Journal, startedMs: number): ByteString[] {
  const isTooYoung = (state: FileState): boolean =>
    !isDirectory(state) && hasCoarseClock(state) && Number(state.ctimeNs / 1_000_000n) > startedMs - 1000;
  const changed = [...journal.oldFiles].filter(
    ([path, before]) => differs(before, statusOf(path), journal.linked.has(path)) || isTooYoung(before),
  );
  return [...new Set([...changed.map(([path]) => path), ...[...journal.movedOld].filter(statusOf)])];
}
