/**
 * The files that a tree of processes has open. It reads only what /proc answers by itself: a `stat` would wait for a
 * file server, make NFS flush, or come back to this agent as a request.
 */
import { constants, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import type { Direction } from '@iofs-ts/core/batch';
import { orNone } from '@iofs-ts/core/errors';
import { toText } from '@iofs-ts/linux/calls';
import { MOUNT_TYPE, readMounts } from '@iofs-ts/linux/mountinfo';

/** How many entries of /proc one scan may read. */
const BUDGET = 1024;
const ACCESS_MODE_MASK = 3;

export interface OpenDescriptor {
  path: string;
  offset: number;
  /** `undefined` if the file is open for both reading and writing. */
  direction: Direction | undefined;
  isAppending: boolean;
  isDirectory: boolean;
  mountId: number;
}

export function pathOfDescriptor(pid: number, fd: number | string): string {
  return toText(readlinkSync(`/proc/${pid}/fd/${fd}`, 'latin1')).replace(/ \(deleted\)$/, '');
}

export function describeDescriptor(pid: number, fd: number | string, path: string): OpenDescriptor {
  const text = readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'latin1');
  const field = (name: string): string => new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(text)?.[1] ?? '0';
  const flags = Number.parseInt(field('flags'), 8);
  return {
    path,
    offset: Math.min(Number(field('pos')), Number.MAX_SAFE_INTEGER),
    direction: (['read', 'write'] as const)[flags & ACCESS_MODE_MASK],
    isAppending: (flags & constants.O_APPEND) !== 0,
    isDirectory: (flags & constants.O_DIRECTORY) !== 0,
    mountId: Number(field('mnt_id')),
  };
}

/** At most `count` of the items, from a random place, so that each scan sees others. */
function some<Item>(items: Item[], count: number): Item[] {
  const start = items.length > count ? Math.floor(Math.random() * items.length) : 0;
  return [...items.slice(start), ...items.slice(0, start)].slice(0, Math.max(0, count));
}

export type ProcessVisitor = (pid: number, children: number[]) => void;

export class ProcessTree {
  readonly #root: number;
  readonly #visit: ProcessVisitor | undefined;
  /** Whether a mount is one of iofs, by its id. */
  readonly #monitored = new Map<number, boolean>();
  #budget = 0;

  constructor(root: number, visit?: ProcessVisitor) {
    this.#root = root;
    this.#visit = visit;
  }

  /**
   * The open files whose path is `wanted`. Those on a mount of iofs are left out, which in a container may have any
   * name.
   */
  openFiles(wanted: (path: string) => boolean): OpenDescriptor[] {
    this.#budget = BUDGET;
    const files: OpenDescriptor[] = [];
    for (const waiting = [this.#root]; waiting.length > 0 && this.#budget > 0;) {
      const pid = waiting.splice(Math.floor(Math.random() * waiting.length), 1)[0]!;
      for (const fd of this.#entries(`/proc/${pid}/fd`)) {
        const found = orNone(() => {
          const path = pathOfDescriptor(pid, fd);
          const file = wanted(path) ? describeDescriptor(pid, fd, path) : undefined;
          // The path is read again, since the descriptor may have been reused for another file in between.
          return file && pathOfDescriptor(pid, fd) === path && !this.#isMonitored(pid, file.mountId) ? [file] : [];
        });
        files.push(...found);
      }
      const children = this.#entries(`/proc/${pid}/task`)
        .flatMap((thread) => orNone(() => readFileSync(`/proc/${pid}/task/${thread}/children`, 'latin1').split(' ')))
        .filter(Boolean)
        .map(Number);
      this.#visit?.(pid, children);
      waiting.push(...children);
    }
    return files;
  }

  #entries(directory: string): string[] {
    const entries = some(
      orNone(() => readdirSync(directory)),
      Math.min(this.#budget, BUDGET / 4),
    );
    this.#budget -= entries.length + 1;
    return entries;
  }

  #isMonitored(pid: number, mountId: number): boolean {
    if (!this.#monitored.has(mountId)) {
      const mount = readMounts(readFileSync(`/proc/${pid}/mountinfo`, 'latin1')).find(({ id }) => id === mountId);
      this.#monitored.set(mountId, mount?.type === MOUNT_TYPE);
    }
    return this.#monitored.get(mountId)!;
  }
}
