/**
 * The loops that are timed. They call libc directly, with names and offsets worked out beforehand, so that a call
 * costs about 0.1 µs more than it would from C.
 */
import { constants, existsSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { bind, Memory } from '@iofs-ts/linux/ffi';
import { describeErrno } from '@iofs-ts/core/errors';

const { O_RDONLY, O_WRONLY, O_CREAT, O_EXCL } = constants;
const O_NEW = O_WRONLY | O_CREAT | O_EXCL;
const AT_FDCWD = -100;
const STATX_BASIC_STATS = 0x7ff;
const POSIX_FADV_RANDOM = 1;
const POSIX_FADV_DONTNEED = 4;
const PAGE = 4096;
const MIB = 1 << 20;

const open = bind('open', 'int', 3);
const close = bind('close', 'int', 1);
const pread = bind('pread', 'long', 4);
const pwrite = bind('pwrite', 'long', 4);
const statx = bind('statx', 'int', 5);
const unlink = bind('unlink', 'int', 1);
const fsync = bind('fsync', 'int', 1);
const fadvise = bind('posix_fadvise', 'int', 4);

const block = new Memory(MIB);
block.bytes.fill('iofs');

/** Where one process makes one pass. Each name exists under `backing`, and through the subject under `directory`. */
export interface Place {
  backing: string;
  directory: string;
  /** Whether `directory` is on FUSE, and so has a page cache in front of the source's own. */
  mounted: boolean;
  /** A file that stays from pass to pass, and its size. */
  dataFile: string;
  dataBytes: number;
  /** A directory for this pass alone, and how many files to use in it. */
  passDirectory: string;
  files: number;
}

/** `step` is timed for 0, 1, … until `steps` or the deadline, and then `finish`. */
export interface Pass {
  steps: number;
  step: (index: number) => void;
  finish?: () => void;
}

export interface Workload {
  /** Set where the rate is shown in MB/s. */
  bytes?: number;
  prepare: (place: Place) => Pass;
}

function checked(result: number): number {
  if (result < 0) throw new Error(describeErrno(-result));
  return result;
}

function whole(moved: number, size: number): void {
  if (checked(moved) !== size) throw new Error(`moved ${moved} of ${size} bytes`);
}

/** Returns the address of each path as a C string. */
function cStrings(paths: string[]): (index: number) => number {
  const stride = paths.reduce((most, path) => Math.max(most, Buffer.byteLength(path)), 0) + 1;
  const memory = new Memory(stride * paths.length);
  paths.forEach((path, index) => memory.bytes.write(path, index * stride));
  return (index) => memory.address + index * stride;
}

function makeDataFile(path: string, bytes: number): void {
  const fd = openSync(path, O_NEW);
  for (let at = 0; at < bytes; at += MIB) whole(pwrite(fd, block.address, MIB, at), MIB);
  checked(fsync(fd));
  checked(close(fd));
}

function shuffle(order: Uint32Array): void {
  for (let last = order.length - 1; last > 0; last--) {
    const other = Math.floor(Math.random() * (last + 1));
    const kept = order[last]!;
    order[last] = order[other]!;
    order[other] = kept;
  }
}

/** Each block once. Closing is timed, since that is when a filesystem with a write-back cache does its writing. */
function transfers(direction: 'read' | 'write', size: number, pattern: 'sequential' | 'random'): Workload {
  const call = direction === 'read' ? pread : pwrite;
  const appends = direction === 'write' && pattern === 'sequential';
  const prepare = (place: Place): Pass => {
    const original = `${place.backing}/${place.dataFile}`;
    if (appends) mkdirSync(`${place.backing}/${place.passDirectory}`);
    else if (!existsSync(original)) makeDataFile(original, place.dataBytes);
    const fd = appends
      ? openSync(`${place.directory}/${place.passDirectory}/new`, O_NEW)
      : openSync(`${place.directory}/${place.dataFile}`, direction === 'read' ? O_RDONLY : O_WRONLY);
    if (place.mounted) fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    const order = new Uint32Array(place.dataBytes / size).map((_, index) => index);
    if (pattern === 'random') {
      shuffle(order);
      fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    }
    return {
      steps: order.length,
      step: (index) => whole(call(fd, block.address, size, order[index]! * size), size),
      finish: () => checked(close(fd)),
    };
  };
  return { bytes: size === MIB ? MIB : undefined, prepare };
}

/** Each name once, and new to the subject, so that its caches cannot answer. `existing` is the size of the files. */
function eachFile(existing: number | undefined, visit: (path: number) => void): Workload {
  const prepare = ({ backing, directory, passDirectory, files }: Place): Pass => {
    mkdirSync(`${backing}/${passDirectory}`);
    const names = Array.from({ length: files }, (_, index) => `${passDirectory}/file-${index}`);
    if (existing !== undefined) {
      for (const name of names) writeFileSync(`${backing}/${name}`, block.bytes.subarray(0, existing));
    }
    const pathOf = cStrings(names.map((name) => `${directory}/${name}`));
    return { steps: files, step: (index) => visit(pathOf(index)) };
  };
  return { prepare };
}

function onePage(call: typeof pread, flags: number): (path: number) => void {
  return (path) => {
    const fd = checked(open(path, flags, 0o644));
    whole(call(fd, block.address, PAGE, 0), PAGE);
    checked(close(fd));
  };
}

export const WORKLOADS: Record<string, Workload> = {
  'write-1m': transfers('write', MIB, 'sequential'),
  'read-1m': transfers('read', MIB, 'sequential'),
  'seq-read-4k': transfers('read', PAGE, 'sequential'),
  'seq-write-4k': transfers('write', PAGE, 'sequential'),
  'rand-read-4k': transfers('read', PAGE, 'random'),
  'rand-write-4k': transfers('write', PAGE, 'random'),
  create: eachFile(undefined, onePage(pwrite, O_NEW)),
  'open-read': eachFile(PAGE, onePage(pread, O_RDONLY)),
  stat: eachFile(0, (path) => checked(statx(AT_FDCWD, path, 0, STATX_BASIC_STATS, block.address))),
  unlink: eachFile(PAGE, (path) => checked(unlink(path))),
};
