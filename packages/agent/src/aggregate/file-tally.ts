/** The row of one file in one scope and interval, with each process's share in it. */
import type { FileRow, FileShare } from '@iofs-ts/core/batch';
import { Op } from '@iofs-ts/core/operations';
import { ActivityTally } from './activity.ts';
import { pathOf } from './paths.ts';

/** A node rarely runs more ranks. */
const MAX_SHARES = 256;

export class Share {
  readonly pid: number;
  readBytes = 0;
  writtenBytes = 0;
  seconds = 0;
  reads = 0;
  writes = 0;
  opens = 0;

  constructor(pid: number) {
    this.pid = pid;
  }

  add(operation: number, count: number, bytes: number, seconds: number, errors: number): void {
    this.seconds += seconds;
    if (operation === Op.read) {
      this.reads += count;
      this.readBytes += bytes;
    } else if (operation === Op.write) {
      this.writes += count;
      this.writtenBytes += bytes;
    } else if (operation === Op.open || operation === Op.create) {
      this.opens += count - errors;
    }
  }

  get movedBytes(): boolean {
    return this.readBytes + this.writtenBytes > 0;
  }

  finish(): FileShare {
    return [this.pid, this.readBytes, this.writtenBytes, this.seconds, this.reads, this.writes, this.opens];
  }
}

/** What a row must know of the scope that holds it. */
export interface RowHolder {
  readonly mount: string;
  readonly files: Map<string, FileTally>;
  readonly otherFiles: ActivityTally;
}

export class FileTally extends ActivityTally {
  readonly scope: RowHolder;
  readonly name: string;
  /** Its place among the rows of the interval. */
  index = 0;
  #latest: Share | undefined;
  /** Made once there is a second process. */
  #shares: Map<number, Share> | undefined;
  #allMovedBytes = false;

  constructor(scope: RowHolder, name: string) {
    super();
    this.scope = scope;
    this.name = name;
  }

  get shareCount(): number {
    return this.#shares?.size ?? (this.#latest ? 1 : 0);
  }

  findShare(pid: number): Share | undefined {
    if (this.#latest?.pid === pid) return this.#latest;
    const share = this.#shares?.get(pid);
    if (share) this.#latest = share;
    return share;
  }

  /** Without `room`, only a file's first share is new. A process that `moves` bytes ousts one that has not. */
  addShare(pid: number, moves: boolean, room: boolean): Share | undefined {
    const latest = this.#latest;
    if (!latest) return (this.#latest = new Share(pid));
    const shares = (this.#shares ??= new Map([[latest.pid, latest]]));
    if ((!room || shares.size >= MAX_SHARES) && !(moves && this.#dropIdleShare(shares))) return undefined;
    shares.set(pid, (this.#latest = new Share(pid)));
    return this.#latest;
  }

  /** The encoder calls it, so that each row is garbage before the next is made. */
  toJSON(): FileRow {
    const path = pathOf(this.scope.mount, this.name);
    const row: FileRow = this.finishInto<Partial<FileRow> & Pick<FileRow, 'path'>>({ path }, 'file');
    if (this.#shares) {
      const all = [...this.#shares.values()];
      const moving = all.filter((share) => share.movedBytes);
      row.shares = (moving.length > 0 ? moving : all).map((share) => share.finish());
    } else if (this.#latest) {
      row.shares = [this.#latest.finish()];
    }
    return row;
  }

  #dropIdleShare(shares: Map<number, Share>): boolean {
    if (this.#allMovedBytes) return false;
    for (const share of shares.values()) if (!share.movedBytes) return shares.delete(share.pid);
    this.#allMovedBytes = true;
    return false;
  }
}
