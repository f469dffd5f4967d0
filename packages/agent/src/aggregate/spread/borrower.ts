/** A further worker: it judges and counts the reads and writes of the files that the first worker has lent it. */
import { receiveMessageOnPort } from 'node:worker_threads';
import type { RingEvent } from '../../events/reader.ts';
import { Files } from '../files.ts';
import { Judge } from '../judge.ts';
import type { KnownFile } from '../known-file.ts';
import type { BorrowTask } from '../messages.ts';
import { Place } from '../place.ts';
import { Tallies } from '../rows/tallies.ts';
import { ScopeTally } from '../scope-tally.ts';
import type { Counted, Order } from './messages.ts';
import * as Q from './queue.ts';

interface Account {
  scope: ScopeTally;
  owner: string;
}

/** The reads and writes of one process on one file. */
interface Entry {
  owner: string;
  file: KnownFile;
  place: Place;
}

class Borrower {
  readonly #task: BorrowTask;
  readonly #queue: Q.Queue;
  readonly #judge: Judge;
  /** A file's name here is the number of its loan. */
  readonly #files = new Files();
  readonly #tallies = new Tallies();
  readonly #event: RingEvent = { operation: 0, endMs: 0, seconds: 0, result: 0, handle: 0, offset: 0, requested: 0 };
  #accounts: Account[] = [];
  #entries: Entry[] = [];

  constructor(task: BorrowTask, queue: Q.Queue) {
    this.#task = task;
    this.#queue = queue;
    this.#judge = new Judge(task.settings, this.#tallies);
  }

  take(count: number): void {
    const { reals } = this.#queue;
    for (let left = count; left > 0; left--) {
      const at = this.#queue.take();
      const kind = reals[at]! | 0;
      if (kind >= 0) {
        this.#count(this.#entries[kind]!, reals, at);
      } else if (kind === Q.NOTE_RECORD) {
        this.#file(reals[at + 1]!).noteCall(reals[at + 2]! | 0);
      } else if (kind === Q.TALLY_RECORD) {
        const { scope, owner } = this.#accounts[reals[at + 2]!]!;
        const place = Object.assign(new Place(), { scope, file: this.#tallies.newRow() });
        this.#entries.push({ owner, file: this.#file(reals[at + 1]!), place });
      } else {
        this.#obey(receiveMessageOnPort(this.#task.port)!.message as Order);
      }
    }
  }

  #count(entry: Entry, reals: Float64Array, at: number): void {
    const event = this.#event;
    const flagged = reals[at + Q.OPERATION]! | 0;
    event.operation = flagged & ~Q.UNTIMED;
    event.seconds = reals[at + Q.SECONDS]!;
    event.result = reals[at + Q.RESULT]!;
    event.handle = reals[at + Q.HANDLE]!;
    event.offset = reals[at + Q.OFFSET]!;
    event.requested = reals[at + Q.REQUESTED]!;
    const file = this.#files.find(0, entry.file.name, entry.file);
    if (file !== entry.file) entry.file = file;
    const threadId = reals[at + Q.THREAD]! | 0;
    this.#judge.judge(event, flagged < Q.UNTIMED, threadId, file, entry.owner, entry.place);
  }

  #file(loan: number): KnownFile {
    return this.#files.find(0, String(loan), undefined);
  }

  #obey(order: Order): void {
    const { port } = this.#task;
    if (order.kind === 'lend') {
      this.#file(order.loan).unpack(order.history);
    } else if (order.kind === 'recall') {
      port.postMessage(order.loans.map((loan) => this.#file(loan).pack()));
    } else if (order.kind === 'account') {
      this.#accounts.push({ scope: new ScopeTally(order.scope), owner: order.owner });
    } else {
      const scopes = this.#accounts.map(({ scope }) => scope);
      for (const { place } of this.#entries) place.flush(this.#tallies);
      const rows = this.#entries.map(({ place }) => place.file);
      port.postMessage({ scopes, reals: this.#tallies.copy(), rows } satisfies Counted);
      this.#tallies.clear();
      this.#accounts = [];
      this.#entries = [];
    }
  }
}

/** Runs until the queue is ended. */
export function borrow(task: BorrowTask): void {
  const queue = new Q.Queue(task.memory);
  try {
    const borrower = new Borrower(task, queue);
    queue.start();
    for (let count = queue.awaitBurst(); count > 0; count = queue.awaitBurst()) borrower.take(count);
  } finally {
    queue.end();
    task.port.close();
  }
}
