/** Reads the text files that people write or save: config files, models, raw measurements. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { describeError, IofsError } from '../errors.ts';

const CHUNK_BYTES = 64 * 1024;

/** The whole file, or `undefined` if it is too large. A pipe or a device has no size, so the reading is bounded too. */
function readBounded(path: string, maxBytes: number): Buffer | undefined {
  const fd = openSync(path, 'r');
  try {
    const stats = fstatSync(fd);
    if (stats.isFile() && stats.size > maxBytes) return undefined;
    const chunks: Buffer[] = [];
    for (let total = 0; total <= maxBytes;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(fd, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, length)));
      total += length;
    }
    return undefined;
  } finally {
    closeSync(fd);
  }
}

/** Without a byte-order mark, UTF-16 shows by the zero half of its first two characters. */
function decode(bytes: Buffer): string {
  const [first, second, third, fourth] = bytes;
  const little = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0 && fourth === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0 && third === 0);
  if (!little && !big) return bytes.toString();
  const units = bytes.subarray(0, bytes.length - (bytes.length % 2));
  return (big ? units.swap16() : units).toString('utf16le');
}

/**
 * The text of a UTF-8 or UTF-16 file, with `\n` line ends and no byte-order mark. `what` names it in errors, as in
 * "the model". Bytes of a legacy code page become U+FFFD: harmless in a comment, and to be refused in a value.
 */
export function readTextFile(path: string, what: string, maxBytes: number): string {
  let bytes: Buffer | undefined;
  try {
    bytes = readBounded(path, maxBytes);
  } catch (error) {
    throw new IofsError('file-unreadable', `cannot read ${what} ${path}: ${describeError(error)}`, { cause: error });
  }
  if (!bytes) {
    throw new IofsError('file-too-large', `${what} ${path} is over the limit of ${maxBytes} bytes: check the path`);
  }
  const text = decode(bytes);
  if (text.includes('\0')) {
    throw new IofsError('file-not-text', `${what} ${path} is not a text file: save it as plain text or CSV, in UTF-8`);
  }
  // DOS tools end a file with Ctrl-Z.
  const body = text.endsWith('\x1a') ? text.slice(0, -1) : text;
  return body.replaceAll('\ufeff', '').replace(/\r{1,2}\n|\r/g, '\n');
}
