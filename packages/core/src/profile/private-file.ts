/** Creates the files that an agent writes. They name every path that a job used, so only their owner may read them. */
import { closeSync, constants, lstatSync, openSync, rmSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { describeError, errorCode, IofsError } from '../errors.ts';

const O_PATH = 0o10000000;
export const CREATE_FLAGS = constants.O_WRONLY | constants.O_CREAT | constants.O_EXCL;
export const PRIVATE_MODE = 0o600;

export interface PrivateFile {
  fd: number;
  /**
   * A way to the file that does not cross a mount which is made later, since the agent must not enter its own.
   * A device such as /dev/null has none.
   */
  place: { directoryFd: number; path: string } | undefined;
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
  ENOSPC: 'free some space, or give another path',
  EDQUOT: 'free some space, or give another path',
};

function create(path: string, overwrite: boolean): PrivateFile {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing?.isCharacterDevice()) {
    return { fd: openSync(path, constants.O_WRONLY | constants.O_NOCTTY), place: undefined };
  }
  if (existing?.isDirectory() || path.endsWith('/')) throw new Error('that names a directory');
  if (existing && !existing.isFile()) throw new Error('it is not a regular file');
  // Replacing the link would surprise, and so would following it: /dev/stdout is one.
  if (overwrite && lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink())
    throw new Error('it is a symbolic link');
  const directoryFd = openSync(dirname(path), O_PATH | constants.O_DIRECTORY);
  const place = { directoryFd, path: `/proc/self/fd/${directoryFd}/${basename(path)}` };
  try {
    // A new inode: whoever had the old one open cannot read this one, or write into it.
    if (existing && overwrite) unlinkSync(place.path);
    return { fd: openSync(place.path, CREATE_FLAGS, PRIVATE_MODE), place };
  } catch (error) {
    closeSync(directoryFd);
    throw error;
  }
}

export function createPrivateFile(path: string, kind: FileKind, overwrite: boolean): PrivateFile {
  let file: PrivateFile | undefined;
  try {
    file = create(path, overwrite);
    writeFileSync(file.fd, kind.header);
    return file;
  } catch (error) {
    if (file) removePrivateFile(file);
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

export function removePrivateFile({ fd, place }: PrivateFile): void {
  if (place) {
    rmSync(place.path, { force: true });
    closeSync(place.directoryFd);
  }
  closeSync(fd);
}
