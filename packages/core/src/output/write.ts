/** Writes a whole file, or leaves the old one as it was: on a full disk too. */
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describeError, errorCode, IofsError } from '../errors.ts';
import { checkWritable, guardOutputs, isStream, type Output } from './guard.ts';

type FileContents = readonly (string | Uint8Array)[];

/** The mode of outputs that list the user's paths, which only their owner may read. */
const PRIVATE_MODE = 0o600;
const MODE_BITS = 0o777;

export function temporaryBeside(path: string): string {
  return join(dirname(path), `.iofs-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
}

function writeTo(path: string, flag: string, chunks: FileContents, mode?: number): void {
  const fd = fs.openSync(path, flag, mode);
  try {
    for (const chunk of chunks) fs.writeFileSync(fd, chunk);
    if (flag === 'wx') fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** `mode` applies to a new file. A file that replaces another keeps that one's mode. */
export function replaceFile(path: string, chunks: FileContents, mode?: number): void {
  const existing = fs.statSync(path, { throwIfNoEntry: false });
  // A device or a pipe must stay what it is, and `/dev/stdout` must not undo a `>>`.
  if (isStream(path) || (existing && !existing.isFile())) return writeTo(path, 'a', chunks);
  if (!existing && fs.lstatSync(path, { throwIfNoEntry: false })) return writeTo(path, 'w', chunks, mode);
  const target = existing ? fs.realpathSync(path) : path;
  const temporary = temporaryBeside(target);
  try {
    writeTo(temporary, 'wx', chunks, mode);
    if (existing) fs.chmodSync(temporary, existing.mode & MODE_BITS);
    fs.renameSync(temporary, target);
  } catch (error) {
    if (fs.existsSync(temporary)) fs.rmSync(temporary);
    // A file may be writable where its directory is not, or be a mount point in a container.
    if (!existing || !['EACCES', 'EPERM', 'EBUSY'].includes(errorCode(error) ?? '')) throw error;
    writeTo(target, 'w', chunks);
  }
}

/** For a file whose name iofs chose, or has guarded before. `what` names it in errors. */
export function replaceTextFile(path: string, what: string, text: string): void {
  try {
    replaceFile(path, [text]);
  } catch (error) {
    throw new IofsError('file-unwritable', `cannot write ${what} ${path}: ${describeError(error)}`, { cause: error });
  }
}

/** Guards an output, then writes it. A new file is private. */
export function writeOutput(output: Output & { path: string }, chunks: FileContents, inputs: string[] = []): void {
  guardOutputs([output], inputs);
  checkWritable(output);
  try {
    replaceFile(output.path, chunks, PRIVATE_MODE);
  } catch (error) {
    throw new IofsError('output-unwritable', `cannot write ${output.path}: ${describeError(error)}`, { cause: error });
  }
}
