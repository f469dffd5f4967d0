/** Names are bytes, and this package moves and removes files by them, so it never decodes one but to show it. */
import { createHash } from 'node:crypto';
import { type BigIntStats, closeSync, lstatSync, openSync, readdirSync, readlinkSync, readSync } from 'node:fs';
import { realpathSync } from 'node:fs';
import { relative } from 'node:path';
import { formatList } from '@iofs-ts/analysis/format/units';
import { errorCode, IofsError } from '@iofs-ts/core/errors';
import { type ByteString, isWithin, toText } from '@iofs-ts/linux/calls';

const NAMED_FILES = 3;
const CHUNK_BYTES = 1 << 20;

export function raw(path: ByteString): Buffer {
  return Buffer.from(path, 'latin1');
}

/** Of the name itself, also where it is a symbolic link. */
export function statusOf(path: ByteString): BigIntStats | undefined {
  try {
    return lstatSync(raw(path), { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

export function childrenOf(directory: ByteString): ByteString[] {
  return readdirSync(raw(directory), 'latin1').map((name) => `${directory}/${name}`);
}

export function canonical(path: ByteString): ByteString | undefined {
  try {
    return realpathSync.native(raw(path), 'latin1');
  } catch {
    return undefined;
  }
}

export function workingDirectory(): ByteString {
  return canonical('.') ?? refuse('the working directory is gone: change to one that exists');
}

/** Equal for two files if they have the same type, permissions and contents. */
export function digestOf(path: ByteString): string {
  const status = statusOf(path);
  if (!status) return 'absent';
  const hash = createHash('sha256').update(`${status.mode} `);
  if (status.isSymbolicLink()) hash.update(readlinkSync(raw(path), 'buffer'));
  if (!status.isFile()) return hash.digest('hex');
  const [fd, chunk] = [openSync(raw(path), 'r'), Buffer.allocUnsafe(Math.min(CHUNK_BYTES, Number(status.size) + 1))];
  try {
    for (let count; (count = readSync(fd, chunk)) > 0;) hash.update(chunk.subarray(0, count));
  } finally {
    closeSync(fd);
  }
  return hash.digest('hex');
}

/** For a message: in quotes, and relative to the working directory if it lies there. */
export function shown(path: ByteString): string {
  const here = canonical('.');
  return `"${toText(here && path !== here && isWithin(path, here) ? relative(here, path) : path)}"`;
}

export function shownList(paths: ByteString[]): string {
  return formatList(paths.map(shown), NAMED_FILES);
}

/** Ends the trial, because going on would not be safe. */
export function refuse(message: string): never {
  throw new IofsError('try-refused', message);
}
