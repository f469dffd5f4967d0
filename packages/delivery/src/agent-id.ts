/**
 * An agent's id fixes the nanoseconds that its points carry below the millisecond. They keep two agents with the same
 * tags apart in InfluxDB, where a tag per agent would make a new series for every run.
 */
import { closeSync, openSync, readSync, statSync } from 'node:fs';

const SLOTS = 1_000_000;
/** Spreads pid namespaces, whose inode numbers are close together and whose pids all start at 1. */
const NAMESPACE_STRIDE = 618_031;

/** From 0 to 999,999: the id, read as a number, modulo a million. */
export function agentNanoseconds(id: string): number {
  let slot = 0;
  for (let at = 0; at < id.length; at += 8) slot = (slot * 2 ** 32 + (parseInt(id.slice(at, at + 8), 16) || 0)) % SLOTS;
  return slot;
}

/** `node:crypto` takes milliseconds to load, which every start would pay. */
function randomBytes(length: number): Buffer {
  const [fd, bytes] = [openSync('/dev/urandom', 'r'), Buffer.alloc(length)];
  readSync(fd, bytes);
  closeSync(fd);
  return bytes;
}

/** A random id whose nanoseconds follow the pid, so that agents which run side by side differ by design, not by luck. */
export function newAgentId(pid: number = process.pid): string {
  const namespace = statSync('/proc/self/ns/pid', { throwIfNoEntry: false })?.ino ?? 0;
  const slot = ((namespace % SLOTS) * NAMESPACE_STRIDE + pid) % SLOTS;
  const random = BigInt(`0x${randomBytes(16).toString('hex')}`) >> 20n;
  return (random * BigInt(SLOTS) + BigInt(slot)).toString(16).padStart(32, '0');
}
