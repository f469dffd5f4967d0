/** The kernel's table of mounts. Reading it touches no filesystem, so a hung mount cannot block it. */
import { readFileSync } from 'node:fs';
import { toText } from './calls.ts';

export const MOUNT_TYPE = 'fuse.iofs';

export interface MountEntry {
  id: number;
  /** As `st_dev`. */
  device: number;
  mountPoint: string;
  /** Of this mount: `ro`, `nosuid` and the like. */
  flags: string[];
  type: string;
  /** Who made it, for a FUSE mount. */
  owner?: number;
}

function deviceNumber(text: string): number {
  const [major = 0, minor = 0] = text.split(':').map(Number);
  return (minor % 256) + major * 256 + Math.floor(minor / 256) * 2 ** 20;
}

function parseLine(line: string): MountEntry {
  const fields = line.split(' ');
  const [id, , device = '', , mountPoint = '', flags = ''] = fields;
  const [type = '', , options = ''] = fields.slice(fields.indexOf('-', 6) + 1);
  const owner = /(?:^|,)user_id=(\d+)/.exec(options)?.[1];
  return {
    id: Number(id),
    device: deviceNumber(device),
    mountPoint: toText(
      mountPoint.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
    ),
    flags: flags.split(','),
    type,
    owner: owner === undefined ? undefined : Number(owner),
  };
}

export function readMounts(table: string = readFileSync('/proc/self/mountinfo', 'latin1')): MountEntry[] {
  return table.split('\n').filter(Boolean).map(parseLine);
}

/** The uppermost mount on a canonical path. */
export function mountAt(path: string): MountEntry | undefined {
  return readMounts().findLast(({ mountPoint }) => mountPoint === path);
}

/** The mount that holds an open file. */
export function mountOf(fd: number, mounts: MountEntry[] = readMounts()): MountEntry | undefined {
  const id = Number(/^mnt_id:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[1]);
  return mounts.find((mount) => mount.id === id);
}
