import { writeSync } from 'node:fs';
import { errorCode } from '../errors.ts';
import { printable } from './printable.ts';

const RETRY_MS = 5;

/**
 * Writes without `process.stderr`, which would make a pipe non-blocking for the monitored program too.
 * A closed stderr is no reason to stop.
 */
export function writeStderr(text: string): void {
  const bytes = Buffer.from(text);
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(2, bytes, written);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

/** One line for the user. */
export function say(message: string): void {
  writeStderr(`iofs: ${printable(message)}\n`);
}
