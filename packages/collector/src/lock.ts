/** Two collectors on one data directory would write over each other's jobs. */
import { once } from 'node:events';
import { closeSync, openSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { IofsError } from '@iofs-ts/core/errors';

async function answers(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/**
 * The lock is a socket that the owner listens on. Unlike a pid in a file, it cannot outlive its process, and it
 * means the same in every container on the host. Resolves with the function that releases it.
 */
export async function lockDirectory(directory: string): Promise<() => void> {
  const fd = openSync(directory, 'r');
  // A socket's path may have only 107 bytes.
  const path = `/proc/self/fd/${fd}/lock`;
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    if (await answers(path)) {
      throw new IofsError('data-dir-busy', `another collector is using ${directory}: give each its own --data-dir`);
    }
    rmSync(path, { force: true });
    await once(server.listen(path), 'listening');
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  return () => void server.close(() => closeSync(fd));
}
