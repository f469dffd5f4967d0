/** The files that calls have named, and what is remembered of each from one interval to the next. */
import { allocate, copyWords, loadUpTo, release } from '../cells';
import { MAX_FILES, SCRATCH_BYTES } from '../generated/constants';
import * as host from '../host';
import { Cache, CacheEntry, MIXER } from '../table';

/** A file counts as this many bytes at least, so only unusually long names leave room for fewer than `MAX_FILES`. */
const LEAST_WEIGHT = 384;
/** On a standing mount, reading a file again after this long is no re-read. */
const MAX_IDLE_MS: f64 = 30 * 60_000;

/** Its absolute name follows it in memory. */
@unmanaged
export class File extends CacheEntry {
  /** The index of its watched directory, or -1. */
  mount: i32 = 0;
  nameLength: i32 = 0;
  /** The first of its rows in this interval. */
  firstRow: usize = 0;
  /** The stream that used it last. It may be another file's by now. */
  lastStream: usize = 0;
  /** Whether the host knows something of it, and so must be told when to forget it. */
  hasNotes: bool = false;
  bytesSinceStripes: f64 = 0;
  usedMs: f64 = 0;

  /** Its history begins here. This is when the name was last opened, or made as a file or directory. */
  openedMs: f64 = 0;
  opens: i32 = 0;
  /** The latest access to it by anybody. */
  lastThread: i32 = 0;
  lastHandle: i32 = 0;
  lastEnd: f64 = 0;
  /** Most files are read, and written, in one stretch by one owner. The host keeps the ranges of the others. */
  hasRanges: bool = false;
  owner: i32 = 0;
  readStart: f64 = 0;
  readEnd: f64 = 0;
  writtenStart: f64 = 0;
  writtenEnd: f64 = 0;

  get name(): usize {
    return changetype<usize>(this) + offsetof<File>();
  }
}

export const files = new Cache(16, MAX_FILES * LEAST_WEIGHT);
/** Where the host writes a name. */
export const scratch = memory.data(SCRATCH_BYTES + 8);
let seed: u64 = 0;
let nowMs: f64 = 0;

/** Give it a random number, so that nobody can choose names whose keys collide. */
export function seedNames(random: f64): void {
  seed = reinterpret<u64>(random);
}

export function scratchStart(): usize {
  return scratch;
}

export function setTime(ms: f64): void {
  nowMs = ms;
}

export function hashOf(start: usize, length: i32): u64 {
  let hash = seed + <u64>length;
  for (let at = 0; at < length; at += 8) {
    hash = (hash ^ loadUpTo(start + <usize>at, length - at)) * MIXER;
    hash ^= hash >>> 29;
  }
  return hash;
}

export function addFile(key: u64, mount: i32, start: usize, length: i32): File {
  const bytes = <i32>offsetof<File>() + length + 8;
  const weight = max(bytes, LEAST_WEIGHT);
  for (let old = files.evictFor<File>(weight); old; old = files.evictFor<File>(weight)) {
    if (old.hasNotes) host.forgetFile(changetype<usize>(old));
    release(old);
  }
  const file = allocate<File>(<usize>bytes);
  file.mount = mount;
  file.nameLength = length;
  file.usedMs = nowMs;
  copyWords(file.name, start, <usize>length);
  files.add(key, file, weight);
  return file;
}

/** For the name in `scratch`. Unless it is held, the file may be gone after the next call. */
export function findFile(mount: i32, length: i32): File {
  const key = hashOf(scratch, length) + <u64>mount;
  const known = files.find<File>(key);
  return known ? known : addFile(key, mount, scratch, length);
}

/** Call it before the file's history is used. */
export function useFile(file: File): void {
  if (nowMs - file.usedMs > MAX_IDLE_MS) {
    const history = offsetof<File>('openedMs');
    memory.fill(changetype<usize>(file) + history, 0, offsetof<File>() - history);
    if (file.hasNotes) host.forgetFile(changetype<usize>(file));
  }
  file.usedMs = nowMs;
}

export function holdFile(file: File): void {
  files.hold(file);
}

export function letFileGo(file: File): void {
  files.letGo(file);
}

export function keepNotes(file: File): void {
  file.hasNotes = true;
}

export function nameOf(file: File): usize {
  return file.name;
}

export function nameLengthOf(file: File): i32 {
  return file.nameLength;
}

export function mountOf(file: File): i32 {
  return file.mount;
}

export function openedMsOf(file: File): f64 {
  return file.openedMs;
}
