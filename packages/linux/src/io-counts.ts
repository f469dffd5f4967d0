/** The kernel's count of reads and writes, on files, pipes and sockets alike. */
import { readFileSync } from 'node:fs';
import type { TransfersByDirection } from '@iofs-ts/core/unwatched';

/** This process's counts. When it reaps a child, they grow by all that the child and its descendants did. */
export function ownTransfers(): TransfersByDirection | undefined {
  let text: string;
  try {
    text = readFileSync('/proc/self/io', 'latin1');
  } catch {
    // The kernel may be built without I/O accounting.
    return undefined;
  }
  const field = (name: string): number => Number(new RegExp(`^${name}: (\\d+)`, 'm').exec(text)?.[1] ?? 0);
  return {
    read: { count: field('syscr'), bytes: field('rchar') },
    write: { count: field('syscw'), bytes: field('wchar') },
  };
}
