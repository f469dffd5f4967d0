/**
 * The jobs of a collector that forwards to a database and was not asked to keep any. The week's view still needs their
 * profiles, but must not slow the forwarding. So batches are only written, unsorted, to the files of an inbox, and a
 * helper process sorts those into a `JobStore` with whatever processor time is spare. What does not fit is dropped.
 */
import { spawn, type ChildProcess } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError } from '@iofs-ts/core/errors';
import { FRAME_HEADER_BYTES, putFrame } from '@iofs-ts/core/profile/frames';
import { throttled } from '@iofs-ts/delivery/forward/throttle';
import type { Logger } from 'pino';
import { HELPER_ENV, helperArguments, lowerPriority } from '../helper-process.ts';
import type { StoredJob } from './job-index.ts';
import type { Retention } from './retention.ts';
import type { KeptJobs } from './store.ts';

const MIB = 1024 * 1024;
const WRITE_EVERY_MS = 250;
const RESTART_MS = 5000;
const MOST_BYTES = { unwritten: 48 * MIB, inbox: 1024 * MIB, round: 12 * MIB };

/** One round of the helper's work, and its answer. */
export interface SortingOrder {
  files: string[];
  remove: string[];
}

export interface SortingResult {
  changed: StoredJob[];
  removed: string[];
  problem?: string;
}

/** `writeFile` writes half a MiB for each turn of the event loop, which is too little where that loop is busy. */
async function writeWhole(path: string, bytes: Buffer): Promise<void> {
  const file = await open(path, 'w', 0o600);
  try {
    for (let at = 0; at < bytes.length;) at += (await file.write(bytes, at)).bytesWritten;
  } finally {
    await file.close();
  }
}

export class RecentJobs implements KeptJobs {
  readonly directory: string;
  readonly jobs = new Map<string, StoredJob>();
  readonly #inbox: string;
  readonly #retention: Retention;
  readonly #warn: (message: string) => void;
  readonly #closing = new AbortController();
  readonly #loops: Promise<unknown>;
  /** The inbox's files, oldest first. */
  readonly #waiting: { path: string; bytes: number }[];
  readonly #toRemove = new Set<string>();
  /** One fills while the other is written. New buffers for each batch would keep the garbage collector busy. */
  #filling = Buffer.allocUnsafeSlow(MOST_BYTES.unwritten);
  #writing = Buffer.allocUnsafeSlow(MOST_BYTES.unwritten);
  #unwrittenBytes = 0;
  #helper: ChildProcess | undefined;

  constructor(dataDirectory: string, retention: Retention, log: Logger) {
    this.directory = join(dataDirectory, 'recent-jobs');
    this.#inbox = join(this.directory, 'inbox-v1');
    this.#retention = retention;
    this.#warn = throttled(log);
    makeDirectoriesSync(this.#inbox, 0o700);
    const paths = readdirSync(this.#inbox).map((name) => join(this.#inbox, name));
    this.#waiting = paths.sort().map((path) => ({ path, bytes: statSync(path).size }));
    this.#loops = Promise.all([this.#keepWriting(), this.#keepSorting()]);
  }

  get bytes(): number {
    return [...this.jobs.values()].reduce((total, job) => total + job.bytes, 0);
  }

  add(batches: Buffer[]): void {
    for (const batch of batches) {
      const end = this.#unwrittenBytes + FRAME_HEADER_BYTES + batch.length;
      if (end > MOST_BYTES.unwritten) return this.#lose('the disk is too slow');
      this.#unwrittenBytes = putFrame(this.#filling, this.#unwrittenBytes, batch);
    }
  }

  remove(ids: string[]): void {
    for (const id of ids) this.#toRemove.add(id);
  }

  /** What is left in the inbox is sorted after the next start. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.#helper?.kill('SIGKILL');
    await this.#loops;
    await this.#write();
  }

  #lose(cause: string): void {
    this.#warn(`some batches are missing from the week's view and its reports: ${cause}`);
  }

  /** Returns whether the collector still runs. */
  #pause(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.#closing.signal }).catch(() => false);
  }

  async #keepWriting(): Promise<void> {
    while (await this.#pause(WRITE_EVERY_MS)) await this.#write();
  }

  async #write(): Promise<void> {
    const bytes = this.#unwrittenBytes;
    if (bytes === 0) return;
    [this.#filling, this.#writing, this.#unwrittenBytes] = [this.#writing, this.#filling, 0];
    const held = this.#waiting.reduce((total, file) => total + file.bytes, 0);
    if (held > MOST_BYTES.inbox) return this.#lose('no processor time is spare for sorting them into jobs');
    const path = join(this.#inbox, `${Date.now()}-${process.hrtime.bigint()}`);
    try {
      await writeWhole(path, this.#writing.subarray(0, bytes));
      this.#waiting.push({ path, bytes });
    } catch (error) {
      this.#lose(describeError(error));
      await rm(path, { force: true }).catch(() => {});
    }
  }

  async #keepSorting(): Promise<void> {
    let pauseMs = 0;
    while (await this.#pause(pauseMs)) {
      let bytes = 0;
      const round = this.#waiting.filter((file, at) => (bytes += file.bytes) <= MOST_BYTES.round || at === 0);
      const order = { files: round.map(({ path }) => path), remove: [...this.#toRemove] };
      this.#toRemove.clear();
      const { changed, removed, problem } = await this.#ask(order);
      if (this.#closing.signal.aborted) return;
      for (const id of removed) this.jobs.delete(id);
      for (const job of changed) this.jobs.set(job.id, job);
      if (problem) this.#lose(problem);
      // After a failure too, or one bad file would stop the sorting for good.
      this.#waiting.splice(0, round.length);
      await Promise.allSettled(order.files.map((path) => rm(path)));
      // A pause lets more of each job's batches gather, which then share one write.
      pauseMs = problem ? RESTART_MS : bytes > MOST_BYTES.round ? 0 : 4 * WRITE_EVERY_MS;
    }
  }

  #ask(order: SortingOrder): Promise<SortingResult> {
    const isNew = !this.#helper;
    const helper = (this.#helper ??= this.#start());
    return new Promise((resolve) => {
      const answer = (result: SortingResult): void => {
        helper.off('exit', fail);
        resolve(result);
      };
      const fail = (): void => answer({ changed: [], removed: [], problem: 'the process that sorts them has ended' });
      helper.once('exit', fail).once('message', (result: SortingResult) => {
        // A new helper's first answer names every job.
        if (isNew) this.jobs.clear();
        answer(result);
      });
      if (helper.connected && helper.pid) helper.send(order, (error) => error && fail());
      else fail();
    });
  }

  #start(): ChildProcess {
    const argv = helperArguments('sort-batches', this.directory, JSON.stringify(this.#retention));
    const helper = spawn(process.execPath, argv, { env: HELPER_ENV, stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    const forget = (): void => {
      if (this.#helper === helper) this.#helper = undefined;
    };
    lowerPriority(helper);
    return helper.on('exit', forget).on('error', forget);
  }
}
