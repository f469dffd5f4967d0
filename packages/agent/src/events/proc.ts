import { closeSync, existsSync, openSync, readSync } from 'node:fs';

const scratch = Buffer.allocUnsafeSlow(4096);

/** The start of a small file in /proc or /sys, a byte to a character. Empty if it is gone, or hidden from this user. */
export function readProc(path: string): string {
  let fd = -1;
  try {
    fd = openSync(path, 'r');
    return scratch.toString('latin1', 0, readSync(fd, scratch, 0, scratch.length, 0));
  } catch {
    return '';
  } finally {
    if (fd >= 0) closeSync(fd);
  }
}

/** Most short processes have ended by the time their records are read, and asking costs far less than an exception. */
export function isAlive(pid: number): boolean {
  return existsSync(`/proc/${pid}`);
}
