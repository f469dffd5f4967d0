/** One profile per job. It is a sink behind the spool, so a request waits for one fsync however many jobs are live. */
import { constants, readdirSync } from 'node:fs';
import { open, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError } from '@iofs-ts/core/errors';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { PROFILE_EXTENSION, PROFILE_HEADER_BYTES, profileHeader } from '@iofs-ts/core/profile/reader';
import type { Sink } from '@iofs-ts/delivery/sinks/sink';
import type { Logger } from 'pino';
import { syncDirectory } from '../durable.ts';
import { indexPath, JobIndex, type StoredJob } from './job-index.ts';
import { partsOf, type JobPart } from './parts.ts';
import { surplusJobs, type Retention } from './retention.ts';

const PROFILE_NAME = /^[0-9a-f]{32}\.iofs$/;
const TIDY_MS = 30_000;
/** Node has four threads for files, and the spool's fsync must find one free. */
const PARALLEL_FILES = 3;

export function jobsDirectory(dataDirectory: string): string {
  return join(dataDirectory, 'jobs');
}

export function profilePath(directory: string, id: string): string {
  return join(directory, id + PROFILE_EXTENSION);
}

/** The jobs in a directory, whether or not a collector runs on it. */
export function* storedJobs(directory: string, onUnreadable: (problem: string) => void): Generator<StoredJob> {
  for (const name of readdirSync(directory).filter((each) => PROFILE_NAME.test(each))) {
    try {
      const job = JobIndex.load(join(directory, name)).job();
      if (job) yield job;
    } catch (error) {
      onUnreadable(`cannot read ${join(directory, name)}: ${describeError(error)}`);
    }
  }
}

/** The jobs whose profiles lie in `directory`. */
export interface KeptJobs {
  readonly directory: string;
  readonly jobs: ReadonlyMap<string, StoredJob>;
  readonly bytes: number;
  remove(ids: string[]): unknown;
}

export class JobStore implements Sink<JobPart>, KeptJobs {
  readonly kind = 'jobs';
  readonly name = 'the job store';
  readonly destinations: [string];
  /** Each job in a chunk costs an fsync, and a job's nodes send at scattered times. Large chunks bring them together. */
  readonly chunkLimits = { bytes: 12 * 1024 * 1024, batches: 4096 };
  readonly prepare = partsOf;
  readonly directory: string;
  readonly #retention: Retention;
  readonly #log: Logger;
  readonly #jobs = new Map<string, StoredJob>();
  /** Only the indexes of jobs that grew lately are in memory. */
  readonly #indexes = new Map<string, JobIndex>();
  readonly #timer: NodeJS.Timeout;
  #bytes = 0;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(directory: string, retention: Retention, log: Logger) {
    this.directory = directory;
    this.destinations = [directory];
    this.#retention = retention;
    this.#log = log;
    makeDirectoriesSync(directory, 0o700);
    for (const job of storedJobs(directory, (problem) => log.warn(problem))) this.#list(job);
    this.#timer = setInterval(() => void this.tidy(), TIDY_MS).unref();
  }

  get jobs(): ReadonlyMap<string, StoredJob> {
    return this.#jobs;
  }

  get bytes(): number {
    return this.#bytes;
  }

  send(parts: JobPart[]): Promise<void> {
    return this.#inTurn(async () => {
      const byJob = new Map<string, JobPart[]>();
      for (const part of parts) {
        if (!byJob.get(part.id)?.push(part)) byJob.set(part.id, [part]);
      }
      const pending = byJob.entries();
      const write = async (): Promise<void> => {
        for (const [id, ofJob] of pending) await this.#append(id, ofJob);
      };
      const results = await Promise.allSettled(Array.from({ length: PARALLEL_FILES }, write));
      const failure = results.find((result) => result.status === 'rejected');
      if (failure) throw failure.reason;
      const { maxBytes, maxJobs } = this.#retention;
      // A twentieth more than is needed, or a full store would be sorted for every write.
      if (this.#bytes > maxBytes || this.#jobs.size > maxJobs) await this.#expire(0.95);
    });
  }

  /** Applies the retention limits, saves the indexes that changed and forgets those that did not. */
  tidy(): Promise<void> {
    const work = this.#inTurn(async () => {
      await this.#expire(1);
      for (const [id, index] of this.#indexes) {
        if (index.changed)
          await writeFile(indexPath(profilePath(this.directory, id)), index.serialize(), { mode: 0o600 });
        else this.#indexes.delete(id);
        index.changed = false;
      }
    });
    return work.catch((error: unknown) => this.#log.warn(`cannot tidy ${this.directory}: ${describeError(error)}`));
  }

  remove(ids: string[]): Promise<void> {
    return this.#inTurn(() => this.#remove(ids.flatMap((id) => this.#jobs.get(id) ?? [])));
  }

  close(): Promise<void> {
    clearInterval(this.#timer);
    return this.tidy();
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #append(id: string, parts: JobPart[]): Promise<void> {
    const path = profilePath(this.directory, id);
    const file = await open(path, constants.O_WRONLY | constants.O_CREAT, 0o600);
    try {
      let index = this.#indexes.get(id);
      const { size } = await file.stat();
      // Somebody may have removed or cut the file since.
      if (index?.bytes !== size) index = JobIndex.load(path);
      if (size > index.bytes) await file.truncate(index.bytes);
      // Until the write is on disk, the index in memory is ahead of the file and must not be found.
      this.#indexes.delete(id);
      const isNew = index.bytes === PROFILE_HEADER_BYTES;
      const frames = parts.filter((part) => index.add(part)).map((part) => encodeFrame(part.payload));
      if (frames.length > 0) {
        const [at, buffers] = isNew ? [0, [profileHeader(), ...frames]] : [index.bytes, frames];
        const bytes = Buffer.concat(buffers);
        for (let done = 0; done < bytes.length;) {
          done += (await file.write(bytes, done, bytes.length - done, at + done)).bytesWritten;
        }
        index.bytes = at + bytes.length;
        index.storedMs = Date.now();
      }
      // The file is synced even if every batch was a replay: the first try may have ended before its fsync.
      await file.datasync();
      if (isNew) syncDirectory(this.directory);
      this.#indexes.set(id, index);
      this.#list(index.job()!);
    } finally {
      await file.close();
    }
  }

  #list(job: StoredJob): void {
    this.#bytes += job.bytes - (this.#jobs.get(job.id)?.bytes ?? 0);
    this.#jobs.set(job.id, job);
  }

  async #expire(share: number): Promise<void> {
    const { maxAgeMs, maxBytes, maxJobs } = this.#retention;
    const limits = { maxAgeMs, maxBytes: maxBytes * share, maxJobs: Math.ceil(maxJobs * share) };
    const surplus = surplusJobs(this.#jobs.values(), limits, Date.now());
    await this.#remove(surplus);
    if (surplus.length > 0) this.#log.info({ jobs: surplus.length }, 'removed jobs past the retention limits');
  }

  async #remove(jobs: StoredJob[]): Promise<void> {
    for (const job of jobs) {
      const path = profilePath(this.directory, job.id);
      await rm(indexPath(path), { force: true });
      await rm(path, { force: true });
      this.#indexes.delete(job.id);
      this.#jobs.delete(job.id);
      this.#bytes -= job.bytes;
    }
  }
}
