/**
 * Frees the rings of pid namespaces that have ended. A process takes over the ring of a dead one by itself, but can
 * only tell who is dead within its own namespace.
 */
import { readdirSync, statSync } from 'node:fs';
import { CONTROL, NAMESPACES, OWNER_BITS } from '@iofs-ts/probe/layout';

const NAMESPACE_SHIFT = BigInt(OWNER_BITS.PID + OWNER_BITS.SIGNATURE);
/** An owner has room for only the low bits of its namespace's inode. */
const NAMESPACE_RANGE = 2 ** (64 - Number(NAMESPACE_SHIFT));

/** The inode of a process's pid namespace, if the process may be looked at. */
export function pidNamespaceOf(pid: string): number | undefined {
  try {
    return statSync(`/proc/${pid}/ns/pid`).ino;
  } catch {
    return undefined;
  }
}

function liveNamespaces(): number[] {
  return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? (pidNamespaceOf(name) ?? []) : []));
}

export function freeRingsOfEndedNamespaces(control: ArrayBufferLike, rings: number, findLive = liveNamespaces): void {
  const owners = new BigUint64Array(control, CONTROL.at.owners, rings);
  // Owners are read before /proc is, so that an owner that is still alive is sure to be found there.
  const candidates = [...owners]
    .map((owner, ring) => ({ owner, ring, inode: Number(owner >> NAMESPACE_SHIFT) }))
    .filter(({ inode }) => inode !== NAMESPACES.AGENT && inode !== NAMESPACES.UNKNOWN);
  if (candidates.length === 0) return;
  const live = new Set(findLive().map((inode) => inode % NAMESPACE_RANGE));
  for (const { owner, ring, inode } of candidates)
    if (!live.has(inode)) Atomics.compareExchange(owners, ring, owner, 0n);
}
