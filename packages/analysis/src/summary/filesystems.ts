/** What kind of storage a job's files lie on. */
import { type Filesystem, filesystemHolding } from '@iofs-ts/core/filesystems';
import type { FileSummary, Totals } from '../summary.ts';
import { bytesOf, sum } from './activity.ts';

/** Where `shm_open` and `sem_open` keep their objects. */
export function isInSharedMemory(path: string): boolean {
  return path === '/dev/shm' || path.startsWith('/dev/shm/');
}

/** Memory that processes share by mapping it, as PyTorch's workers do. Data that is staged there is read or written. */
export function isSharedMemory(file: FileSummary): boolean {
  return isInSharedMemory(file.path) && bytesOf(file) === 0 && file.calls.truncate !== undefined;
}

/** The filesystem on which these files took the most time. Files without a row of their own are not placed. */
export function mainFilesystemOf(files: FileSummary[], { filesystems }: Totals): Filesystem | undefined {
  if (filesystems.length < 2) return filesystems[0];
  const holders = files.map(({ path, seconds }) => ({ holder: filesystemHolding(path, filesystems), seconds }));
  const weighed = filesystems.map((filesystem) => ({
    filesystem,
    seconds: sum(holders, ({ holder, seconds }) => (holder === filesystem ? seconds : 0)),
  }));
  return weighed.filter(({ seconds }) => seconds > 0).sort((a, b) => b.seconds - a.seconds)[0]?.filesystem;
}
