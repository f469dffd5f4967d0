/** `mkdir -p`. Node's recursive mkdir loops for ever if an existing parent answers ENOENT, as /proc does. */
import { mkdirSync, statSync } from 'node:fs';
import { mkdir, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { errorCode } from './errors.ts';

function lacksParent(error: unknown, path: string): boolean {
  return errorCode(error) === 'ENOENT' && dirname(path) !== path;
}

/** Returns whether `path` is new. */
export function makeDirectoriesSync(path: string, mode?: number, parentExists = false): boolean {
  try {
    mkdirSync(path, mode);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST' && statSync(path).isDirectory()) return false;
    if (parentExists || !lacksParent(error, path)) throw error;
  }
  makeDirectoriesSync(dirname(path), mode);
  return makeDirectoriesSync(path, mode, true);
}

export async function makeDirectories(path: string, mode?: number, parentExists = false): Promise<boolean> {
  try {
    await mkdir(path, mode);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST' && (await stat(path)).isDirectory()) return false;
    if (parentExists || !lacksParent(error, path)) throw error;
  }
  await makeDirectories(dirname(path), mode);
  return makeDirectories(path, mode, true);
}
