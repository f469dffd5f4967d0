/** The kernel's table of mounts. Reading it touches no filesystem, so a hung mount cannot block it. */
import { readFileSync } from 'node:fs';
import { isWithin, toText } from './calls.ts';

export const MOUNT_TYPE = 'fuse.iofs';

export interface MountEntry {
  id: number;
  parentId: number;
  /** The device number, packed as in `st_dev`. */
  device: number;
  mountPoint: string;
  /** The directory of the filesystem that is seen at the mount point. */
  root: string;
  /** The options of this mount, not of its filesystem: `ro`, `nosuid` and the like. */
  flags: string[];
  type: string;
  /** What is mounted: a device, a server's export, or the directory behind an iofs mount. */
  source: string;
  /** For a FUSE mount, the uid of the user who made it. */
  owner?: number;
}

function deviceNumber(text: string): number {
  const [major = 0, minor = 0] = text.split(':').map(Number);
  return (minor % 256) + major * 256 + Math.floor(minor / 256) * 2 ** 20;
}

function unescape(field: string): string {
  return toText(field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))));
}

function parseLine(line: string): MountEntry {
  const fields = line.split(' ');
  const [id, parentId, device = '', root = '', mountPoint = '', flags = ''] = fields;
  const [type = '', source = '', options = ''] = fields.slice(fields.indexOf('-', 6) + 1);
  const owner = /(?:^|,)user_id=(\d+)/.exec(options)?.[1];
  return {
    id: Number(id),
    parentId: Number(parentId),
    device: deviceNumber(device),
    mountPoint: unescape(mountPoint),
    root: unescape(root),
    flags: flags.split(','),
    type,
    source: unescape(source),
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

/** The mount that a canonical path leads to. The table's order does not tell which mount covers which; parents do. */
export function mountHolding(path: string, mounts: MountEntry[]): MountEntry | undefined {
  const onTheWay = mounts
    .filter(({ mountPoint }) => isWithin(path, mountPoint))
    .toSorted((a, b) => a.mountPoint.length - b.mountPoint.length);
  let holder = onTheWay.find(({ id, parentId }) => id === parentId || !onTheWay.some((other) => other.id === parentId));
  for (;;) {
    // Of two mounts on the same parent, the one nearer the root covers the other.
    const child = onTheWay.find(({ id, parentId }) => parentId === holder?.id && id !== parentId);
    if (!child) return holder;
    holder = child;
  }
}

/** The mount that holds an open file. */
export function mountOf(fd: number, mounts: MountEntry[] = readMounts()): MountEntry | undefined {
  const id = Number(/^mnt_id:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[1]);
  return mounts.find((mount) => mount.id === id);
}
