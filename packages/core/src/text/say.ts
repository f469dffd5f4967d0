import { writeSync } from 'node:fs';
import { describeError, errorCode, IofsError } from '../errors.ts';
import { printable } from './printable.ts';

const RETRY_MS = 5;

/** Writes to the descriptor itself. `process.stdout` would make a pipe non-blocking, for the monitored program too. */
function writeAll(fd: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

export function writeStderr(text: string): void {
  try {
    writeAll(2, text);
  } catch {
    // A closed stderr is no reason to stop.
  }
}

/** Prints a command's result on stdout. `console.log` would drop it in silence on a full disk. */
export function print(text: string): void {
  try {
    writeAll(1, text);
  } catch (error) {
    // A reader that has seen enough, such as `head`, is no failure.
    if (errorCode(error) === 'EPIPE') return;
    throw new IofsError('stdout-unwritable', `cannot write to standard output: ${describeError(error)}`);
  }
}

export function printLine(line: string): void {
  print(`${line}\n`);
}

/** Prints one line for the user on stderr. */
export function say(message: string): void {
  writeStderr(`iofs: ${printable(message)}\n`);
}

/** An error that is meant for the user becomes one line and an exit code. Any other is thrown again. */
export function failWith(error: unknown): void {
  if (!(error instanceof IofsError)) throw error;
  say(error.message);
  process.exitCode = error.exitCode;
}
