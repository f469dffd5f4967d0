/** Types and helpers for the system calls that mount and launch. None of those is on the I/O path. */
import { describeErrno, IofsError } from '@iofs-ts/core/errors';
import { bytesToText } from '@iofs-ts/core/text/printable';

/** A path, argument or variable as the kernel has it, with one character for each byte. It survives JSON. */
export type ByteString = string;

export const O_PATH = 0o10000000;
export const O_CLOEXEC = 0o2000000;

export function toBytes(text: string): ByteString {
  return Buffer.from(text).toString('latin1');
}

export function toText(bytes: ByteString): string {
  return bytesToText(Buffer.from(bytes, 'latin1'));
}

export function cString(bytes: ByteString): Buffer {
  return Buffer.from(`${bytes}\0`, 'latin1');
}

/** Returns `result`, or throws if it is minus errno. `what` completes the message "cannot …". */
export function checked(result: number, what: string): number {
  if (result < 0) throw new IofsError('system-call', `cannot ${what}: ${describeErrno(-result)}`);
  return result;
}

export function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory === '/' ? '/' : `${directory}/`);
}
