/**
 * The verdicts of jobs, in memory and in a file with one JSON line for each. The file only grows, until most of it is
 * outdated and it is written anew. It is not synced: a verdict that a crash loses is made again from its profile.
 */
import { readFileSync } from 'node:fs';
import { appendFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode } from '@iofs-ts/core/errors';
import type { StoredJob } from '../jobs/job-index.ts';
import { isSoundVerdict, type JobVerdict } from './job-verdict.ts';

const LEDGER_VERSION = 1;
const MOST_PARTS = 64;
const SPARE_LINES = 1000;
const LINES_PER_WRITE = 1000;

type TimeSpan = Pick<JobVerdict, 'startMs' | 'endMs'>;

const covers = (outer: TimeSpan, inner: TimeSpan): boolean =>
  outer.startMs <= inner.startMs && outer.endMs >= inner.endMs;

/** Each line begins with a newline, so that a line that a crash cut short does not spoil the next. */
function linesOf(verdicts: JobVerdict[]): string {
  return verdicts.map((verdict) => `\n${JSON.stringify({ version: LEDGER_VERSION, verdict })}`).join('');
}

function* inPieces(verdicts: JobVerdict[]): Generator<string> {
  for (let at = 0; at < verdicts.length; at += LINES_PER_WRITE) yield linesOf(verdicts.slice(at, at + LINES_PER_WRITE));
}

export class VerdictLedger {
  readonly #path: string;
  /** By job, oldest first. A job has several if its profile was removed while it ran, and then begun again. */
  readonly #parts = new Map<string, JobVerdict[]>();
  #lines = 0;

  /** Reads only, so it is safe beside a running collector. */
  constructor(dataDirectory: string) {
    this.#path = join(dataDirectory, 'verdicts.jsonl');
    try {
      for (const line of readFileSync(this.#path, 'utf8').split('\n')) this.#restore(line);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw error;
    }
  }

  /** The verdict on the profile that the job has now, or on an earlier state of that profile. */
  of(job: StoredJob): JobVerdict | undefined {
    const last = this.#parts.get(job.id)?.at(-1);
    return last && last.bytes <= job.bytes && covers(job, last) ? last : undefined;
  }

  /** For each job, the verdicts on its separate parts. Batches that came again after their removal count once. */
  *jobs(): Generator<JobVerdict[]> {
    for (const parts of this.#parts.values()) {
      yield parts.length === 1
        ? parts
        : parts.filter((part) => !parts.some((any) => any !== part && covers(any, part)));
    }
  }

  /** In memory only. */
  put(verdict: JobVerdict): void {
    const others = this.#parts.get(verdict.id)?.filter((part) => !covers(verdict, part)) ?? [];
    this.#parts.set(verdict.id, [...others, verdict].slice(-MOST_PARTS));
  }

  forget(id: string): void {
    this.#parts.delete(id);
  }

  /** Writes verdicts that were `put`. Only one call may be under way. */
  async save(verdicts: JobVerdict[]): Promise<void> {
    this.#lines += verdicts.length;
    const all = this.#lines > 2 * this.#parts.size + SPARE_LINES && [...this.#parts.values()].flat();
    if (!all || this.#lines <= 2 * all.length) return appendFile(this.#path, linesOf(verdicts), { mode: 0o600 });
    await writeFile(`${this.#path}.new`, inPieces(all), { mode: 0o600, flush: true });
    await rename(`${this.#path}.new`, this.#path);
    this.#lines = all.length;
  }

  #restore(line: string): void {
    this.#lines++;
    try {
      const { version, verdict } = JSON.parse(line) as { version: number; verdict: JobVerdict };
      if (version === LEDGER_VERSION && isSoundVerdict(verdict)) this.put(verdict);
    } catch {
      // The job is judged again, if its profile is still there.
    }
  }
}
