/** What is kept about a file outside the counting module. The module says when to forget it. */
import type { Address, Exports } from '@iofs-ts/counting/exports';
import type { FileNotes } from '../../events/feed.ts';
import type { Account } from '../callers/processes.ts';
import { FileRanges } from './file-ranges.ts';

/** Of all `FileRanges` together. Past it, those of the files that were used longest ago are forgotten. */
const MAX_RANGE_BYTES = 14 * 1024 * 1024;

class OwnNotes implements FileNotes {
  text: string | undefined;
  outside: FileNotes['outside'];
  /** Who used it last. The kernel names no caller for a `release` or a write-back. */
  lastAccount: Account | undefined;
  ranges: FileRanges | undefined;
  /** The number of the last change to its ranges. */
  changed = 0;
}

export class Notes {
  readonly #exports: Exports;
  readonly #byFile = new Map<Address, OwnNotes>();
  #rangeBytes = 0;
  #changes = 0;

  constructor(exports: Exports) {
    this.#exports = exports;
  }

  of(file: Address): OwnNotes {
    let notes = this.#byFile.get(file);
    if (!notes) {
      this.#byFile.set(file, (notes = new OwnNotes()));
      this.#exports.keepNotes(file);
    }
    return notes;
  }

  forget(file: Address): void {
    this.#rangeBytes -= this.#byFile.get(file)?.ranges?.costBytes ?? 0;
    this.#byFile.delete(file);
  }

  /** Gives the file its ranges if it has none, and keeps all ranges within their budget. */
  changeRanges<Result>(file: Address, change: (ranges: FileRanges) => Result): Result {
    const notes = this.of(file);
    const ranges = (notes.ranges ??= new FileRanges());
    const costBefore = ranges.costBytes;
    const result = change(ranges);
    notes.changed = ++this.#changes;
    this.#rangeBytes += ranges.costBytes - costBefore;
    if (ranges.isTooLarge) this.#dropRanges(notes);
    if (this.#rangeBytes > MAX_RANGE_BYTES) this.#dropOldRanges();
    return result;
  }

  inheritWrittenRanges(from: Address, to: Address, owner: number): number {
    const edges = this.changeRanges(from, (ranges) => ranges.takeWrites(owner));
    let rewritten = 0;
    for (let edge = 0; edge < edges.length; edge += 2) {
      rewritten += this.#exports.noteTransfer(to, owner, false, edges[edge]!, edges[edge + 1]!);
    }
    return rewritten;
  }

  #dropRanges(notes: OwnNotes): void {
    this.#rangeBytes -= notes.ranges?.costBytes ?? 0;
    notes.ranges = undefined;
  }

  #dropOldRanges(): void {
    const all = [...this.#byFile.values()].filter(({ ranges }) => ranges).sort((a, b) => a.changed - b.changed);
    for (const notes of all) if (this.#rangeBytes > MAX_RANGE_BYTES * 0.75) this.#dropRanges(notes);
  }
}
