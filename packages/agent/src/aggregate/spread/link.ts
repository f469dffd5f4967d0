/** The first worker's end of the way to one borrower. */
import { MessageChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { RingEvent } from '../../events/reader.ts';
import type { Interval } from '../interval.ts';
import type { KnownFile, PackedFile } from '../known-file.ts';
import type { AggregatorSettings, BorrowTask } from '../messages.ts';
import { Place } from '../place.ts';
import type { Origin } from '../processes.ts';
import { movedBytes } from '../rows/tallies.ts';
import type { ScopeTally } from '../scope-tally.ts';
import type { Counted, Order } from './messages.ts';
import * as Q from './queue.ts';

/** Where a borrower's tally belongs. */
interface Destination {
  file: KnownFile;
  origin: Origin;
}

export class Link {
  readonly queue = new Q.Queue();
  /** For the borrower. Its port must be transferred. */
  readonly task: BorrowTask;
  fileCount = 0;
  readonly #port: MessagePort;
  /** Since the last `collect`. */
  #accounts = new Map<string, { number: number; scope: ScopeTally }>();
  #destinations: Destination[] = [];

  constructor(settings: AggregatorSettings) {
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    this.task = { settings, memory: this.queue.memory, port: port2 };
  }

  lend(file: KnownFile): void {
    this.fileCount++;
    this.#order({ kind: 'lend', loan: file.loan, history: file.pack() });
  }

  recall(files: readonly KnownFile[]): void {
    this.fileCount -= files.length;
    const histories = this.#ask({ kind: 'recall', loans: files.map((file) => file.loan) }) as PackedFile[];
    files.forEach((file, index) => file.unpack(histories[index]!));
  }

  /** Returns the number of a new tally for one origin's reads and writes of a file. */
  openTally(file: KnownFile, origin: Origin, scope: ScopeTally): number {
    const key = `${scope.id} ${origin.owner}`;
    let account = this.#accounts.get(key);
    if (!account) {
      this.#accounts.set(key, (account = { number: this.#accounts.size, scope }));
      this.#order({ kind: 'account', scope: scope.id, owner: origin.owner });
    }
    this.#record(Q.TALLY_RECORD, file.loan, account.number);
    return this.#destinations.push({ file, origin }) - 1;
  }

  forward(tally: number, event: RingEvent, timed: boolean, threadId: number): void {
    const at = this.queue.append();
    const { reals } = this.queue;
    reals[at] = tally;
    reals[at + Q.OPERATION] = timed ? event.operation : event.operation + Q.UNTIMED;
    reals[at + Q.THREAD] = threadId;
    reals[at + Q.SECONDS] = event.seconds;
    reals[at + Q.RESULT] = event.result;
    reals[at + Q.HANDLE] = event.handle;
    reals[at + Q.OFFSET] = event.offset;
    reals[at + Q.REQUESTED] = event.requested;
  }

  note(file: KnownFile, operation: number): void {
    this.#record(Q.NOTE_RECORD, file.loan, operation);
  }

  /** Waits for the borrower, and adds what it has counted to the interval. */
  collect(interval: Interval): void {
    if (this.#destinations.length === 0) return;
    const { scopes, reals, rows } = this.#ask({ kind: 'collect' }) as Counted;
    for (const { number, scope } of this.#accounts.values()) scope.merge(scopes[number]!);
    const { tallies } = interval;
    this.#destinations.forEach(({ file, origin }, number) => {
      const row = rows[number]!;
      const place = new Place();
      interval.locate(place, file.mount, origin, file, movedBytes(reals, row));
      tallies.merge(place.file, place.share, reals, row);
      tallies.merge(place.process, 0, reals, row);
    });
    this.#accounts.clear();
    this.#destinations = [];
  }

  close(): void {
    this.queue.end();
    this.#port.close();
  }

  #record(kind: number, first: number, second: number): void {
    const at = this.queue.append();
    const { reals } = this.queue;
    reals[at] = kind;
    reals[at + 1] = first;
    reals[at + 2] = second;
  }

  #order(order: Order): void {
    this.#port.postMessage(order);
    this.#record(Q.MESSAGE_RECORD, 0, 0);
  }

  #ask(order: Order): unknown {
    this.#order(order);
    this.queue.settle();
    return receiveMessageOnPort(this.#port)!.message;
  }
}
