/**
 * Spreads the work. The first worker reads all events in order, and lends the history of each busy file to another
 * worker, which then gets that file's reads and writes in the same order. So every figure is as with one worker.
 */
import type { RingEvent } from '../../events/reader.ts';
import type { Interval } from '../interval.ts';
import { bearsOnFile, type KnownFile } from '../known-file.ts';
import type { Origin } from '../processes.ts';
import type { ScopeTally } from '../scope-tally.ts';
import type { Link } from './link.ts';

/** Lending a file and getting it back costs about as much as this many reads. */
const HOT_TRANSFERS = 512;
const MAX_LOANS = 4096;
/** Past this many, they are collected before the interval ends. */
const MAX_TALLIES = 16_384;

interface Loan {
  readonly file: KnownFile;
  readonly link: Link;
  /** The numbers of its tallies. Within an interval, an origin has one scope. */
  readonly tallies: Map<Origin, number>;
  lastOrigin: Origin | undefined;
  lastTally: number;
  /** In this interval. */
  used: boolean;
}

export class Lender {
  /** The borrowers that listen. */
  readonly links: Link[] = [];
  /** Counts up: the reads and writes on files that are lent, or busy enough to be. */
  hotTransfers = 0;
  readonly #hotAfter: number;
  /** By `KnownFile.loan`. */
  readonly #loans: (Loan | undefined)[] = [];
  readonly #freeLoans: number[] = [];
  #tallyCount = 0;

  constructor(hotAfter = HOT_TRANSFERS) {
    this.#hotAfter = hotAfter;
  }

  /** Whether a read or write of the file goes to a borrower. */
  takes(file: KnownFile): boolean {
    if (file.heat < this.#hotAfter) {
      file.heat++;
      return false;
    }
    this.hotTransfers++;
    return file.loan >= 0 || (this.links.length > 0 && this.#lend(file));
  }

  forward(
    event: RingEvent,
    timed: boolean,
    threadId: number,
    file: KnownFile,
    origin: Origin,
    scope: ScopeTally,
  ): void {
    const loan = this.#loans[file.loan]!;
    if (origin !== loan.lastOrigin) {
      loan.lastTally = loan.tallies.get(origin) ?? this.#openTally(loan, origin, scope);
      loan.lastOrigin = origin;
    }
    loan.link.forward(loan.lastTally, event, timed, threadId);
  }

  /** Tells the file's history of a successful call other than read and write, wherever that history is. */
  noteCall(file: KnownFile, operation: number): void {
    if (file.loan < 0) file.noteCall(operation);
    else if (bearsOnFile(operation)) this.#loans[file.loan]!.link.note(file, operation);
  }

  /** Brings the file's history back, if it is lent. */
  recall(file: KnownFile): void {
    if (file.loan >= 0) this.#recall((loan) => loan.file === file);
  }

  recallAll(): void {
    this.#recall(() => true);
  }

  /** Call it after each pass over the rings. */
  publish(interval: Interval): void {
    for (const { queue } of this.links) queue.publish();
    if (this.#tallyCount > MAX_TALLIES) this.#collect(interval);
  }

  endInterval(interval: Interval): void {
    this.#collect(interval);
    this.#recall((loan) => !loan.used);
    for (const loan of this.#loans) if (loan) loan.used = false;
  }

  /** Ends all borrowers. Call it between intervals. */
  dismiss(): void {
    this.recallAll();
    for (const link of this.links.splice(0)) link.close();
  }

  #lend(file: KnownFile): boolean {
    const number = this.#freeLoans.pop() ?? this.#loans.length;
    if (number === MAX_LOANS) return false;
    const link = this.links.reduce((least, other) => (other.fileCount < least.fileCount ? other : least));
    this.#loans[number] = { file, link, tallies: new Map(), lastOrigin: undefined, lastTally: 0, used: false };
    file.loan = number;
    link.lend(file);
    return true;
  }

  #openTally(loan: Loan, origin: Origin, scope: ScopeTally): number {
    const tally = loan.link.openTally(loan.file, origin, scope);
    loan.tallies.set(origin, tally);
    loan.used = true;
    this.#tallyCount++;
    return tally;
  }

  #collect(interval: Interval): void {
    for (const link of this.links) link.collect(interval);
    for (const loan of this.#loans) {
      if (!loan) continue;
      loan.tallies.clear();
      loan.lastOrigin = undefined;
    }
    this.#tallyCount = 0;
  }

  #recall(chosen: (loan: Loan) => boolean): void {
    for (const link of this.links) {
      const files = this.#loans.flatMap((loan) => (loan?.link === link && chosen(loan) ? loan.file : []));
      if (files.length > 0) link.recall(files);
      for (const file of files) {
        this.#loans[file.loan] = undefined;
        this.#freeLoans.push(file.loan);
        file.loan = -1;
        file.heat = 0;
      }
    }
  }
}
