// A slow filesystem to put under the monitor. It imports nothing from vitest, so benchmarks can use it too.
import { mkdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run, start, until } from './process.ts';

/** For `need`. */
export const SLOW_MOUNT_NEEDS = ['fuse', 'gcc', 'fusermount3', '/usr/include/fuse3/fuse.h'];

/**
 * Mounts `directory/source` on `directory/slow`. Reads, writes and fsyncs take `dataMs` longer, other calls
 * `metadataMs`; up to 128 wait at once. `mostReadsAtOnce()` is the filesystem's own count so far.
 */
export async function startSlowMount(directory, { dataMs, metadataMs = 0, timeoutMs = 120_000 }) {
  const [source, path] = ['source', 'slow'].map((name) => join(directory, name));
  for (const made of [source, path]) mkdirSync(made, { recursive: true });
  const delays = [dataMs, metadataMs].map((ms) => String(Math.round(ms * 1000)));
  const server = start([join(import.meta.dirname, 'slow-fs'), source, path, ...delays], { timeoutMs });
  const ended = server.done.catch(() => {});
  await until('the slow mount', async () => {
    if (server.child.exitCode !== null) throw new Error(`the slow mount failed: ${server.output.stderr}`);
    return (await readFile('/proc/self/mountinfo', 'utf8')).includes(` ${path} `);
  });
  const stop = async () => {
    await run(['fusermount3', '-uz', path]);
    server.kill();
    await ended;
  };
  const mostReadsAtOnce = () => Math.max(...server.output.stdout.split('\n').map(Number));
  return { source, path, stop, mostReadsAtOnce };
}
