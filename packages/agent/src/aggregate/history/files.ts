/** What is remembered of each file from one interval to the next, within a fixed amount of memory. */
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import { KeyIndex } from '../../events/key-index.ts';
import type { Path } from '../../events/path.ts';
import type { Account } from '../callers/processes.ts';
import { FileRanges } from './file-ranges.ts';

export const MAX_FILES = 65_536;
/** On a standing mount, reading a file again after this long is no re-read. */
const MAX_IDLE_MS = 30 * 60_000;
/** Of all `FileRanges` together. Past it, those of the files that were used longest ago are forgotten. */
const MAX_RANGE_BYTES = 14 * 1024 * 1024;

/** The fields of a file's record. These four tell of its opens, and of the latest access to it by anybody. */
export const OPENS = 0;
export const LAST_END = 1;
export const LAST_THREAD = 2;
export const LAST_HANDLE = 3;
const USED_MS = 4;
/** Most files are read, and written, in one stretch by one owner. Each stretch is a start, with its end after it. */
const READ = 5;
const WRITTEN = 7;
/** When the name was last opened, or made as a file or directory. */
const OPENED_MS = 9;
export const FILE_LENGTH = 10;

const among = (...some: number[]): boolean[] => OPERATIONS.map((_, operation) => some.includes(operation));
const IS_OPEN = among(Op.open, Op.create);
const REPLACES_CONTENT = among(Op.create, Op.unlink, Op.rename, Op.truncate, Op.copy);

/** A file is known by its number, which holds until the next `find` but one. */
export class Files {
  nowMs = NaN;
  readonly values = new Float64Array((MAX_FILES + 1) * FILE_LENGTH);
  /** By file: who used it last. The kernel names no caller for a `release` or a write-back. */
  readonly lastAccounts: (Account | undefined)[] = [undefined];
  readonly #index = new KeyIndex(MAX_FILES);
  /** By file: the owner of the stretches in its record, or the tables that have taken their place. */
  readonly #owners: (string | undefined)[] = [undefined];
  readonly #ranges: (FileRanges | undefined)[] = [undefined];
  #rangeBytes = 0;

  find(path: Path): number {
    const file = this.#index.obtain(path.keyLow, path.keyHigh);
    const at = file * FILE_LENGTH;
    if (this.#index.isNew || this.nowMs - this.values[at + USED_MS]! > MAX_IDLE_MS) {
      for (let field = 0; field < FILE_LENGTH; field++) this.values[at + field] = 0;
      this.lastAccounts[file] = this.#owners[file] = undefined;
      if (file === this.#ranges.length) this.#ranges.push(undefined);
      else this.#dropRanges(file);
    }
    this.values[at + USED_MS] = this.nowMs;
    return file;
  }

  /** Notes a read or write. Returns how many of its bytes the same owner had read, or written, before. */
  noteTransfer(file: number, owner: string, reads: boolean, start: number, end: number): number {
    const repeated = this.#ranges[file] ? -1 : this.#extendStretch(file, owner, reads, start, end);
    if (repeated >= 0) return repeated;
    return this.#changeRanges(file, (ranges) => ranges.add(owner, reads, start, end));
  }

  /** Notes any other successful call. What was written stays so, since writing it anew is a re-write. */
  noteCall(file: number, operation: number, endMs: number): void {
    const at = file * FILE_LENGTH;
    if (IS_OPEN[operation]) this.values[at + OPENS]!++;
    if (IS_OPEN[operation] || operation === Op.mkdir)
      this.values[at + OPENED_MS] = Math.max(this.openedMs(file), endMs);
    if (!REPLACES_CONTENT[operation]) return;
    this.values[at + READ] = this.values[at + READ + 1] = 0;
    if (this.#ranges[file]) this.#changeRanges(file, (ranges) => ranges.forgetReads());
  }

  openedMs(file: number): number {
    return this.values[file * FILE_LENGTH + OPENED_MS]!;
  }

  /** `from` was renamed to `to`. Returns how many of the bytes that `owner` wrote to the one it had written to both. */
  inheritWrites(from: number, to: number, owner: string): number {
    const at = from * FILE_LENGTH + WRITTEN;
    const stretch = this.#owners[from] === owner ? [this.values[at]!, this.values[at + 1]!] : [];
    const edges = this.#ranges[from] ? this.#changeRanges(from, (ranges) => ranges.takeWrites(owner)) : stretch;
    this.values[at] = this.values[at + 1] = 0;
    let rewritten = 0;
    for (let edge = 0; edge < edges.length && edges[edge]! < edges[edge + 1]!; edge += 2) {
      rewritten += this.noteTransfer(to, owner, false, edges[edge]!, edges[edge + 1]!);
    }
    return rewritten;
  }

  /** As `noteTransfer`, if the file's record can hold the result. Otherwise it changes nothing, and returns -1. */
  #extendStretch(file: number, owner: string, reads: boolean, start: number, end: number): number {
    const { values } = this;
    if ((this.#owners[file] ??= owner) !== owner) return -1;
    const read = file * FILE_LENGTH + READ;
    const at = reads ? read : read + WRITTEN - READ;
    const isEmpty = values[at] === values[at + 1];
    const from = isEmpty ? start : values[at]!;
    const to = isEmpty ? start : values[at + 1]!;
    if (start > to || end < from) return -1;
    if (!reads && start < values[read + 1]! && end > values[read]!) {
      // To a reader, bytes that are written are new ones.
      if (start <= values[read]!) values[read] = Math.min(values[read + 1]!, end);
      else if (end >= values[read + 1]!) values[read + 1] = start;
      else return -1;
    }
    values[at] = Math.min(from, start);
    values[at + 1] = Math.max(to, end);
    return Math.min(to, end) - Math.max(from, start);
  }

  /** Gives the file its tables if it has none, and keeps all tables within their budget. */
  #changeRanges<Result>(file: number, change: (ranges: FileRanges) => Result): Result {
    const costBefore = this.#ranges[file]?.costBytes ?? 0;
    const ranges = (this.#ranges[file] ??= this.#stretchesAsRanges(file));
    const result = change(ranges);
    this.#rangeBytes += ranges.costBytes - costBefore;
    if (ranges.isTooLarge) this.#dropRanges(file);
    if (this.#rangeBytes > MAX_RANGE_BYTES) this.#dropOldRanges();
    return result;
  }

  #stretchesAsRanges(file: number): FileRanges {
    const ranges = new FileRanges();
    for (const field of [WRITTEN, READ]) {
      const at = file * FILE_LENGTH + field;
      const [start, end] = [this.values[at]!, this.values[at + 1]!];
      if (start < end) ranges.add(this.#owners[file]!, field === READ, start, end);
      this.values[at] = this.values[at + 1] = 0;
    }
    return ranges;
  }

  #dropRanges(file: number): void {
    this.#rangeBytes -= this.#ranges[file]?.costBytes ?? 0;
    this.#ranges[file] = undefined;
  }

  #dropOldRanges(): void {
    const usedMs = (file: number): number => this.values[file * FILE_LENGTH + USED_MS]!;
    const files = this.#ranges.flatMap((ranges, file) => (ranges ? file : [])).sort((a, b) => usedMs(a) - usedMs(b));
    for (const file of files) if (this.#rangeBytes > MAX_RANGE_BYTES * 0.75) this.#dropRanges(file);
  }
}
