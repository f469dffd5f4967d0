/**
 * Renders reports one at a time in a process of low priority. A big job then takes neither time nor heap from
 * ingestion, and a profile that exhausts the renderer's memory ends only the renderer.
 */
import { execFile } from 'node:child_process';
import type { Logger } from 'pino';
import { HELPER_ENV, helperArguments, lowerPriority } from '../helper-process.ts';
import { Refusal, retryLater } from '../refusal.ts';

const TIMEOUT_MS = 120_000;
const MOST_PAGE_BYTES = 32 * 1024 * 1024;
const MOST_WAITING = 16;
const MOST_WAITING_PER_USER = 4;

export class Renderer {
  readonly #log: Logger;
  readonly #closing = new AbortController();
  /** By profile, so that reloading a slow page starts no second run. */
  readonly #waiting = new Map<string, { user: string | undefined; page: Promise<Buffer> }>();
  readonly #backTo: 'jobs' | 'week';
  #queue: Promise<unknown> = Promise.resolve();

  /** `backTo` is the page that each report links back to. */
  constructor(backTo: 'jobs' | 'week', log: Logger) {
    this.#backTo = backTo;
    this.#log = log;
  }

  render(profile: string, user: string | undefined): Promise<Buffer> {
    const running = this.#waiting.get(profile);
    if (running) return running.page;
    const ofUser = [...this.#waiting.values()].filter((entry) => entry.user === user).length;
    if (this.#waiting.size >= MOST_WAITING || ofUser >= MOST_WAITING_PER_USER) {
      throw retryLater('busy', 'Several reports are being made. Reload in a moment.', 5);
    }
    const page = this.#queue.then(() => this.#run(profile)).finally(() => this.#waiting.delete(profile));
    this.#waiting.set(profile, { user, page });
    this.#queue = page.catch(() => {});
    return page;
  }

  close(): void {
    this.#closing.abort();
  }

  #run(profile: string): Promise<Buffer> {
    const argv = helperArguments('job-report', profile, this.#backTo);
    const limits = { timeout: TIMEOUT_MS, maxBuffer: MOST_PAGE_BYTES, signal: this.#closing.signal };
    return new Promise((resolve, reject) => {
      const child = execFile(
        process.execPath,
        argv,
        { ...limits, env: HELPER_ENV, encoding: 'buffer' },
        (error, page, stderr) => {
          if (!error) return resolve(page);
          this.#log.warn({ profile, signal: error.signal, stderr: stderr.toString().slice(-1000) }, 'a report failed');
          const cure = 'Download the profile, by adding `.iofs` to this address, and run `iofs report` on it.';
          return reject(new Refusal('report-failed', `The report could not be made here. ${cure}`));
        },
      );
      lowerPriority(child);
    });
  }
}
