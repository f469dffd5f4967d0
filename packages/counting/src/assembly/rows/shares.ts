/** Each process's share in the row of a file. */
import { Totals } from '../call';
import { KEY_SHARES, MAX_FURTHER_SHARES, OP_CREATE, OP_OPEN, OP_READ, OP_WRITE } from '../generated/constants';
import { Entry, Table } from '../table';
import { giveBack, take } from './arena';
import { packArray, packKey, packNumber } from './packer';
import { Row } from './row';

/** A node rarely runs more ranks. */
const MAX_SHARES_OF_FILE = 256;

@unmanaged
export class Share extends Entry {
  newer: Share | null = null;
  pid: i32 = 0;
  readBytes: f64 = 0;
  writtenBytes: f64 = 0;
  seconds: f64 = 0;
  reads: f64 = 0;
  writes: f64 = 0;
  opens: f64 = 0;

  get hasMovedBytes(): bool {
    return this.readBytes + this.writtenBytes > 0;
  }

  add(totals: Totals): void {
    this.seconds += totals.seconds;
    if (totals.operation === OP_READ) {
      this.reads += totals.count;
      this.readBytes += totals.bytes;
    } else if (totals.operation === OP_WRITE) {
      this.writes += totals.count;
      this.writtenBytes += totals.bytes;
    } else if (totals.operation === OP_OPEN || totals.operation === OP_CREATE) {
      this.opens += totals.count - totals.errors;
    }
  }

  /** As a batch's `FileShare`. */
  pack(): void {
    packArray(7);
    packNumber(<f64>this.pid);
    packNumber(this.readBytes);
    packNumber(this.writtenBytes);
    packNumber(this.seconds);
    packNumber(this.reads);
    packNumber(this.writes);
    packNumber(this.opens);
  }
}

const shares = new Table(16);
let furtherShares = 0;

export function clearShares(): void {
  shares.clear();
  furtherShares = 0;
}

@unmanaged
export class RowWithShares extends Row {
  private oldest: Share | null = null;
  private newest: Share | null = null;
  /** Shares enter the table only when one is searched for. This is the oldest that is not in it. */
  private firstUnlisted: Share | null = null;
  private highestPid: i32 = 0;
  private shareCount: i32 = 0;
  private allMovedBytes: bool = false;

  /** Null past a cap. There, a process that `moves` bytes takes the place of one that has not. */
  shareOf(pid: i32, moves: bool): Share | null {
    const newest = this.newest;
    if (newest && newest.pid === pid) return newest;
    // A script starts one process after another, and each has a higher pid.
    const known = pid <= this.highestPid ? this.findShare(pid) : null;
    if (known) return known;
    if (!newest || (this.shareCount < MAX_SHARES_OF_FILE && furtherShares < MAX_FURTHER_SHARES)) {
      if (this.shareCount++ > 0) furtherShares++;
    } else if (!moves || this.allMovedBytes || !this.dropIdleShare()) {
      return null;
    }
    const share = take<Share>();
    share.pid = pid;
    this.highestPid = max(this.highestPid, pid);
    if (!this.firstUnlisted) this.firstUnlisted = share;
    if (this.newest) this.newest!.newer = share;
    else this.oldest = share;
    this.newest = share;
    return share;
  }

  /** Adds the shares that moved bytes, or else all, to the open map. Returns the number of entries. */
  packShares(): i32 {
    if (!this.oldest) return 0;
    let moving = 0;
    for (let share: Share | null = this.oldest; share; share = share!.newer) if (share.hasMovedBytes) moving++;
    packKey(KEY_SHARES);
    packArray(moving > 0 ? moving : this.shareCount);
    for (let share: Share | null = this.oldest; share; share = share!.newer)
      if (moving === 0 || share.hasMovedBytes) share.pack();
    return 1;
  }

  dropShares(): void {
    while (this.oldest) this.unlink(this.oldest!, null);
    furtherShares -= max(0, this.shareCount - 1);
  }

  private keyOf(pid: i32): u64 {
    return ((<u64>changetype<usize>(this)) << 32) | (<u64>(<u32>pid));
  }

  private findShare(pid: i32): Share | null {
    for (let share = this.firstUnlisted; share; share = share!.newer) shares.add(this.keyOf(share.pid), share);
    this.firstUnlisted = null;
    return shares.find<Share>(this.keyOf(pid));
  }

  /** Drops the oldest share that has moved no bytes, and returns whether there was one. */
  private dropIdleShare(): bool {
    let older: Share | null = null;
    let share = this.oldest;
    for (; share && share.hasMovedBytes; share = share!.newer) older = share;
    if (share) this.unlink(share, older);
    else this.allMovedBytes = true;
    return share !== null;
  }

  private unlink(share: Share, older: Share | null): void {
    if (older) older.newer = share.newer;
    else this.oldest = share.newer;
    if (share === this.newest) this.newest = older;
    if (share === this.firstUnlisted) this.firstUnlisted = share.newer;
    if (share.key !== 0) shares.remove(share);
    giveBack<Share>(share);
  }
}
