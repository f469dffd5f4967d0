/** Creates the files that an agent writes. They name every path that a job used, so only their owner may read them. */
import {
  closeSync,
  constants,
  copyFileSync,
  fstatSync,
  lstatSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { describeError, errorCode, IofsError } from '../errors.ts';
import { temporaryBeside } from '../output/write.ts';
import { say } from '../text/say.ts';

const O_PATH = 0o10000000;
export const CREATE_FLAGS = constants.O_WRONLY | constants.O_CREAT | constants.O_EXCL;
export const PRIVATE_MODE = 0o600;

export interface PrivateFile {
  fd: number;
  /**
   * A path through a descriptor of the file's directory. It bypasses later mounts: the agent must not enter its own.
   * A device such as /dev/null has none.
   */
  place: { directoryFd: number; path: string } | undefined;
  /** The file that this one replaced. It is held open and not renamed, so that the command cannot come across it. */
  replaced?: { fd: number; path: string };
}

export interface FileKind {
  /** For messages and error codes. */
  what: 'profile' | 'trace';
  /** The flag that names the file. */
  flag: string;
  header: Buffer;
}

const CURES: Record<string, string> = {
  ENOENT: 'create its directory, or give another path',
  EFBIG: 'raise ulimit -f, or give /dev/null',
  ENOSPC: 'free some space, or give another path',
  EDQUOT: 'free some space, or give another path',
};

/** Creates the file. If that fails, no part of it is left behind. */
function createWith(path: string, header: Buffer, finish = (): void => {}): number {
  const fd = openSync(path, CREATE_FLAGS, PRIVATE_MODE);
  try {
    writeFileSync(fd, header);
    finish();
    return fd;
  } catch (error) {
    rmSync(path, { force: true });
    closeSync(fd);
    throw error;
  }
}

/** Replaces a file by a new inode, so that a process which has the old file open cannot read or write the new one. */
function replaceWith(path: string, header: Buffer): { fd: number; oldFd: number } {
  const oldFd = openSync(path, O_PATH);
  const temporary = temporaryBeside(path);
  try {
    return { fd: createWith(temporary, header, () => renameSync(temporary, path)), oldFd };
  } catch (error) {
    closeSync(oldFd);
    throw error;
  }
}

function create(path: string, header: Buffer, overwrite: boolean): PrivateFile {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing?.isCharacterDevice()) {
    const fd = openSync(path, constants.O_WRONLY | constants.O_NOCTTY);
    writeFileSync(fd, header);
    return { fd, place: undefined };
  }
  if (existing?.isDirectory() || path.endsWith('/')) throw new Error('that names a directory');
  if (existing && !existing.isFile()) throw new Error('it is not a regular file');
  // A symbolic link, such as /dev/stdout, is neither replaced nor followed: either could destroy the wrong file.
  if (overwrite && lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink())
    throw new Error('it is a symbolic link');
  const directoryFd = openSync(dirname(path), O_PATH | constants.O_DIRECTORY);
  const place = { directoryFd, path: `/proc/self/fd/${directoryFd}/${basename(path)}` };
  try {
    if (!existing || !overwrite) return { fd: createWith(place.path, header), place };
    const { fd, oldFd } = replaceWith(place.path, header);
    return { fd, place, replaced: { fd: oldFd, path } };
  } catch (error) {
    closeSync(directoryFd);
    throw error;
  }
}

export function createPrivateFile(path: string, kind: FileKind, overwrite: boolean): PrivateFile {
  try {
    return create(path, kind.header, overwrite);
  } catch (error) {
    const { what, flag } = kind;
    const code = errorCode(error) ?? '';
    if (code === 'EEXIST') {
      const message = `the ${what} ${path} already exists: remove it, or give another path with ${flag}`;
      throw new IofsError(`${what}-exists`, message, { cause: error });
    }
    const cure = CURES[code] ?? 'give another path';
    const message = `cannot write the ${what} ${path}: ${describeError(error)}; ${cure} with ${flag}`;
    throw new IofsError(`${what}-unwritable`, message, { cause: error });
  }
}

export function releaseReplaced(file: PrivateFile): void {
  if (file.replaced) closeSync(file.replaced.fd);
  file.replaced = undefined;
}

/** Puts the replaced file back. It is copied, because a file that has lost its last name cannot be linked again. */
function putBack({ fd, path }: NonNullable<PrivateFile['replaced']>, target: string): void {
  try {
    copyFileSync(`/proc/self/fd/${fd}`, target, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
    const { atime, mtime } = fstatSync(fd);
    utimesSync(target, atime, mtime);
  } catch (error) {
    say(`cannot put back the earlier ${path}: ${describeError(error)}`);
  }
}

export function removePrivateFile(file: PrivateFile): void {
  const { fd, place, replaced } = file;
  if (place) {
    rmSync(place.path, { force: true });
    if (replaced) putBack(replaced, place.path);
    closeSync(place.directoryFd);
  }
  releaseReplaced(file);
  closeSync(fd);
}
