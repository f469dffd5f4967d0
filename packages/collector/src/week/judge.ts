/** Gives each kept job the verdict of its report, in the background, and again as its profile grows. */
import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError } from '@iofs-ts/core/errors';
import type { Logger } from 'pino';
import { HELPER_ENV, helperArguments, lowerPriority } from '../helper-process.ts';
import type { StoredJob } from '../jobs/job-index.ts';
import type { KeptJobs } from '../jobs/store.ts';
import { LIMITS } from '../limits.ts';
import { isCurrent, isSoundVerdict, type JobVerdict } from './job-verdict.ts';
import { VerdictLedger } from './ledger.ts';
import { isRanked, nodeHoursOf } from './ranking.ts';

const LOOK_EVERY_MS = 5000;
/** A job that has sent nothing for this long has ended or is idle, though its closing record is missing. */
const QUIET_MS = 120_000;
/** A running job is judged from this age on, and again whenever it has grown by half. That reads each batch thrice at most. */
const RUNNING = { ageMs: 60_000, growth: 1.5 };
/** How long a job with nothing to win keeps its report, where jobs are kept for the week's view only. */
const SPENT_AFTER_MS = 3600_000;
const ROUND = { jobs: 200, bytes: 64 * 1024 * 1024, timeout: 600_000, maxBuffer: 32 * 1024 * 1024 };
/** A reader waits for the verdicts of jobs that have just ended, if that will not take long. */
const READER = { waitMs: 3000, bytes: 8 * 1024 * 1024 };

export class JobJudge {
  readonly ledger: VerdictLedger;
  readonly #store: KeptJobs;
  readonly #removesSpent: boolean;
  readonly #log: Logger;
  readonly #closing = new AbortController();
  readonly #timer: NodeJS.Timeout;
  /** By job, the length of the profile for which no verdict could be made. */
  readonly #failed = new Map<string, number>();
  #round: Promise<void> | undefined;
  #roundStartMs = 0;
  #restUntilMs = 0;

  /** With `removesSpent`, a job's profile goes soon after its end, unless the week's view links to it. */
  constructor(dataDirectory: string, store: KeptJobs, removesSpent: boolean, log: Logger) {
    this.ledger = new VerdictLedger(dataDirectory);
    this.#store = store;
    this.#removesSpent = removesSpent;
    this.#log = log;
    this.#timer = setInterval(() => this.#look(), LOOK_EVERY_MS).unref();
  }

  hasFailed(job: StoredJob): boolean {
    return this.#failed.has(job.id);
  }

  /** Call it before showing these jobs. */
  async catchUp(jobs: StoredJob[]): Promise<void> {
    const missing = (): StoredJob[] => jobs.filter((job) => job.ended && this.#isDue(job, Date.now()));
    const due = missing();
    if (due.length === 0 || due.length > ROUND.jobs) return;
    if (due.reduce((bytes, job) => bytes + job.bytes, 0) > READER.bytes) return;
    if (this.#round && performance.now() - this.#roundStartMs > READER.waitMs) return;
    const deadline = sleep(READER.waitMs, 'late', { ref: false });
    while (this.#round) if ((await Promise.race([this.#round, deadline])) === 'late') return;
    await Promise.race([this.#begin(missing()), deadline]);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#closing.abort();
    await this.#round;
  }

  #isDue(job: StoredJob, nowMs: number): boolean {
    const verdict = this.ledger.of(job);
    // A reader's copy of the job may be older than the verdict.
    if (isCurrent(verdict, job) || this.#store.jobs.get(job.id)?.bytes !== job.bytes) return false;
    const failedBytes = this.#failed.get(job.id);
    if (failedBytes !== undefined) return job.ended && job.bytes !== failedBytes;
    if (job.ended || nowMs - job.storedMs > QUIET_MS) return true;
    return job.endMs - job.startMs >= RUNNING.ageMs && job.bytes >= (verdict?.bytes ?? 0) * RUNNING.growth;
  }

  #look(): void {
    if (this.#round || performance.now() < this.#restUntilMs) return;
    const nowMs = Date.now();
    this.#prune(nowMs);
    const due = [...this.#store.jobs.values()].filter((job) => this.#isDue(job, nowMs));
    due.sort((a, b) => Number(b.ended) - Number(a.ended) || b.storedMs - a.storedMs);
    let bytes = 0;
    const round = due.slice(0, ROUND.jobs).filter((job, at) => (bytes += job.bytes) <= ROUND.bytes || at === 0);
    const startMs = performance.now();
    void this.#begin(round).then(() => {
      // Low priority does not help within a container's quota, so the judge also rests for as long as it has worked.
      const workedMs = performance.now() - startMs;
      this.#restUntilMs = performance.now() + workedMs;
      if (due.length > round.length) setTimeout(() => this.#look(), workedMs + 10).unref();
    });
  }

  /** A verdict stays while its job is kept or ranked. Of too many that have outlived their jobs, the least go. */
  #prune(nowMs: number): void {
    const { jobs } = this.#store;
    const orphans: { id: string; hours: number }[] = [];
    const spent: string[] = [];
    for (const parts of this.ledger.jobs()) {
      const { id } = parts[0]!;
      const [job, ranked] = [jobs.get(id), isRanked(parts, nowMs)];
      if (!job && ranked) orphans.push({ id, hours: nodeHoursOf(parts).high });
      else if (!job) this.ledger.forget(id);
      else if (!ranked && nowMs - job.storedMs > SPENT_AFTER_MS && !this.#isDue(job, nowMs)) spent.push(id);
    }
    if (orphans.length > LIMITS.jobs) {
      for (const { id } of orphans.sort((a, b) => b.hours - a.hours).slice(LIMITS.jobs)) this.ledger.forget(id);
    }
    for (const id of this.#failed.keys()) if (!jobs.has(id)) this.#failed.delete(id);
    if (this.#removesSpent) this.#store.remove(spent);
  }

  #begin(jobs: StoredJob[]): Promise<void> {
    if (jobs.length === 0 || this.#closing.signal.aborted) return Promise.resolve();
    this.#roundStartMs = performance.now();
    return (this.#round = this.#judge(jobs)
      .catch((error: unknown) => this.#log.warn(`cannot keep the verdicts of jobs: ${describeError(error)}`))
      .finally(() => (this.#round = undefined)));
  }

  async #judge(jobs: StoredJob[]): Promise<void> {
    const { lines, problem } = await this.#run(jobs);
    const verdicts: JobVerdict[] = [];
    // If the helper died, the job after its last line is to blame. The others are tried again.
    for (const [at, job] of jobs.slice(0, lines.length + 1).entries()) {
      const verdict = JSON.parse(lines[at] ?? 'null') as JobVerdict | null;
      if (verdict && isSoundVerdict(verdict)) {
        this.#failed.delete(job.id);
        this.ledger.put(verdict);
        verdicts.push(verdict);
      } else if (!this.#closing.signal.aborted) {
        this.#failed.set(job.id, job.bytes);
        this.#log.warn({ job: job.id, problem }, 'a job could not be judged');
      }
    }
    await this.ledger.save(verdicts);
  }

  #run(jobs: StoredJob[]): Promise<{ lines: string[]; problem: string }> {
    const argv = helperArguments('judge-jobs', this.#store.directory);
    const { timeout, maxBuffer } = ROUND;
    const options = { timeout, maxBuffer, signal: this.#closing.signal, env: HELPER_ENV };
    return new Promise((resolve) => {
      const helper = execFile(process.execPath, argv, options, (error, stdout, stderr) => {
        const problem = stderr.slice(-1000) || (error?.signal ?? describeError(error));
        resolve({ lines: stdout.split('\n').slice(0, -1), problem });
      });
      lowerPriority(helper);
      helper.stdin?.on('error', () => {}).end(JSON.stringify(jobs));
    });
  }
}
