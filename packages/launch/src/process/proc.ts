/** What /proc says of other processes. Any of them may end at any moment, and then has empty answers. */
import { readdirSync, readFileSync } from 'node:fs';
import { orNone } from '@iofs-ts/core/errors';
import type { ByteString } from '@iofs-ts/linux/calls';

/** Fields of /proc/PID/stat, counted from the one after the name. */
export const Stat = {
  state: 0,
  parent: 1,
  group: 2,
  foregroundGroup: 5,
  flags: 6,
  startTime: 19,
  memoryBytes: 20,
  environmentEnd: 48,
} as const;

function read(pid: number, file: string): ByteString[] {
  return orNone(() => [readFileSync(`/proc/${pid}/${file}`, 'latin1')]);
}

export function statOf(pid: number): string[] {
  return read(pid, 'stat').flatMap((text) => text.slice(text.lastIndexOf(')') + 2).split(' '));
}

/** The program's name, cut to 15 bytes. */
export function commandOf(pid: number): ByteString {
  return read(pid, 'comm').join('').slice(0, -1);
}

export function argumentsOf(pid: number): ByteString[] {
  return read(pid, 'cmdline').flatMap((text) => text.split('\0').slice(0, -1));
}

export function childrenOf(pid: number): number[] {
  const lists = orNone(() => readdirSync(`/proc/${pid}/task`)).flatMap((id) => read(pid, `task/${id}/children`));
  return lists.join(' ').split(' ').filter(Boolean).map(Number);
}
