/** The storage that belongs to this node. */
import { accessSync, constants, mkdirSync, readFileSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ByteString, isWithin, toBytes, toText } from '@iofs-ts/linux/calls';
import { type MountEntry, readMounts } from '@iofs-ts/linux/mountinfo';
import { canonical, raw, refuse } from '../files.ts';
import { saveState, type TrialState } from '../keep/state.ts';

const LOCAL_DISKS = /^(ext[234]|xfs|btrfs|zfs|f2fs|overlay)$/;
const MEMORY = /^(tmpfs|ramfs)$/;

export type Storage = 'memory' | 'disk' | 'other';

export function mountHolding(path: ByteString): MountEntry | undefined {
  return readMounts().findLast(({ mountPoint }) => isWithin(toText(path), mountPoint));
}

export function storageOf(path: ByteString): Storage {
  const type = mountHolding(path)?.type ?? '';
  return MEMORY.test(type) ? 'memory' : LOCAL_DISKS.test(type) ? 'disk' : 'other';
}

function isWritable(directory: ByteString): boolean {
  try {
    accessSync(raw(directory), constants.W_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Writable directories for temporary files, those on the `preferred` storage first. */
export function temporaryPlaces(preferred: Storage): ByteString[] {
  const places = [tmpdir(), '/tmp', '/var/tmp', '/dev/shm'].flatMap((place) => canonical(toBytes(place)) ?? []);
  const rank = (place: ByteString): number => [preferred, 'disk', 'memory', 'other'].indexOf(storageOf(place));
  return [...new Set(places)].filter(isWritable).toSorted((a, b) => rank(a) - rank(b));
}

/** What is put into memory counts against a job's limit. */
export function freeBytes(place: ByteString): number {
  const { bavail, bsize } = statfsSync(raw(place));
  if (storageOf(place) !== 'memory') return bavail * bsize;
  const available = 1024 * Number(/^MemAvailable:\s*(\d+)/m.exec(readFileSync('/proc/meminfo', 'latin1'))?.[1] ?? 0);
  return Math.min(bavail * bsize, available, process.constrainedMemory() || Infinity);
}

/** It is removed when the trial ends. */
export function makeTemporary(state: TrialState, place: ByteString | undefined, purpose: string): ByteString {
  if (place === undefined) refuse('there is no directory for temporary files: set TMPDIR to one that you can write');
  const directory = join(place, `iofs-try-${state.id}-${purpose}`);
  mkdirSync(raw(directory), 0o700);
  state.temporary.push(directory);
  saveState(state);
  return directory;
}
