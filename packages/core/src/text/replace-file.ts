import { randomBytes } from 'node:crypto';
import { existsSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError, IofsError } from '../errors.ts';

function replace(path: string, text: string): void {
  const temporary = join(dirname(path), `.iofs-${randomBytes(6).toString('hex')}.tmp`);
  try {
    writeFileSync(temporary, text, { flag: 'wx', flush: true });
    renameSync(temporary, path);
  } catch (error) {
    if (existsSync(temporary)) rmSync(temporary);
    throw error;
  }
}

/** Writes the whole file or leaves the old one as it was, on a full disk too. `what` names it in errors. */
export function replaceTextFile(path: string, what: string, text: string): void {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // A device or a pipe, such as /dev/stdout, must stay what it is.
    if (existing && !existing.isFile()) writeFileSync(path, text);
    else replace(existing ? realpathSync(path) : path, text);
  } catch (error) {
    throw new IofsError('file-unwritable', `cannot write ${what} ${path}: ${describeError(error)}`, { cause: error });
  }
}
