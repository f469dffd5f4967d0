/** The load of the last five minutes, by filesystem and job. It is in memory only, and bounded. */
import type { Filesystem } from '@iofs-ts/core/filesystems';
import { isService, jobIdOf } from '../jobs/parts.ts';
import { LoadHistory, WINDOW_MS } from './figures.ts';
import { type LoadPart, type LoadReading, UNKNOWN_TYPE } from './reading.ts';
import { LoadSamples, weightOf } from './samples.ts';
import { LoadSender } from './sender.ts';

export const LOAD_LIMITS = {
  agents: 100_000,
  /** Pairs of job and filesystem. Past it, each user's further jobs are added up as one, up to twice as many. */
  rows: 20_000,
  filesystems: 1000,
  sampleBytes: 64 * 1024 * 1024,
};
export const FURTHER_JOBS = '(further jobs)';
/** More would only make the rules slow. */
const ROW_SAMPLE_BYTES = 512 * 1024;
const SWEEP_MS = 10_000;
/** A batch from a node whose clock is further ahead counts as of its arrival. */
const MOST_AHEAD_MS = 60_000;

export interface LiveJob {
  /** Its address in the job store. */
  id: string;
  user: string;
  job: string | undefined;
  arrayTask?: string;
  cluster: string | undefined;
  command: string | undefined;
  service: true | undefined;
  host: string;
  /** From the start of its first batch to the end of its newest. */
  startMs: number;
  endMs: number;
  /** By mount point. */
  rows: Map<string, LiveRow>;
}

export interface LiveRow {
  job: LiveJob;
  mountPoint: string;
  /** The end of the newest batch with calls on this filesystem. */
  endMs: number;
  history: LoadHistory;
  samples: LoadSamples;
}

/** Outside SLURM each agent is a job. */
function keyOf({ agent }: LoadReading, user: string, job: string | undefined): string {
  const cluster = agent.tags['cluster'] ?? '';
  return job ? `${user.length} ${job.length} ${user}${job}${cluster}` : `${agent.id}${user}`;
}

export class LoadModel {
  /** By agent. `job` is the one that the agent itself runs in. */
  readonly senders = new Map<string, { rates: LoadSender<LiveRow>; job: LiveJob | undefined; keepUntilMs: number }>();
  readonly jobs = new Map<string, LiveJob>();
  readonly filesystems = new Map<string, Filesystem>();
  /** Batches that were older than the window, and batches or parts of them that were past a limit. */
  readonly leftOut = { late: 0, full: 0 };
  readonly #limits: typeof LOAD_LIMITS;
  #rows = 0;
  #sampleBytes = 0;
  /** Samples up to this weight had to go for lack of room, so no lighter one is taken. */
  #leastWeight = 0;
  #sweptMs = 0;

  constructor(limits = LOAD_LIMITS) {
    this.#limits = limits;
  }

  /** Call it once the batch is stored. A batch that comes again changes nothing. */
  add(reading: LoadReading, nowMs: number): void {
    this.sweep(nowMs);
    const endMs = reading.endMs > nowMs + MOST_AHEAD_MS ? nowMs : reading.endMs;
    const startMs = endMs - Math.max(1, reading.endMs - reading.startMs);
    if (endMs <= nowMs - WINDOW_MS) return this.#leaveOut('late');
    const { agent } = reading;
    let sender = this.senders.get(agent.id);
    if (!sender) {
      if (this.senders.size >= this.#limits.agents) return this.#leaveOut('full');
      this.senders.set(agent.id, (sender = { rates: new LoadSender(), job: undefined, keepUntilMs: 0 }));
    }
    const { rates } = sender;
    if (!rates.sequences.add(reading.sequence)) return;
    sender.keepUntilMs = Math.max(sender.keepUntilMs, reading.endMs + WINDOW_MS);
    const isNewest = endMs >= rates.endMs && !rates.closed;
    if (isNewest) rates.begin(startMs, endMs, reading.closing);
    for (const part of reading.parts) {
      const isOwn = part.user === agent.user && part.job === agent.job;
      const row = this.#rowOf(reading, part, isOwn ? sender.job : undefined, startMs);
      if (!row) continue;
      if (isOwn) sender.job = row.job;
      if (row.job.job === part.job) row.job.arrayTask ??= part.arrayTask;
      if (isOwn && startMs < row.job.startMs && row.job.command) row.job.command = agent.command ?? row.job.command;
      row.job.startMs = Math.min(row.job.startMs, startMs);
      row.job.endMs = Math.max(row.job.endMs, endMs);
      row.endMs = Math.max(row.endMs, endMs);
      row.history.add(startMs, endMs, part.figures);
      if (isNewest) rates.add(row, part.figures);
      this.#sample(row, weightOf(part.figures, startMs, endMs), rates, reading.payload);
    }
    // A job that computes makes no calls, and is still there.
    if (sender.job) sender.job.endMs = Math.max(sender.job.endMs, endMs);
  }

  *rows(): Generator<LiveRow> {
    for (const job of this.jobs.values()) yield* job.rows.values();
  }

  /** Forgets what has left the window. */
  sweep(nowMs: number): void {
    if (Math.abs(nowMs - this.#sweptMs) < SWEEP_MS) return;
    this.#sweptMs = nowMs;
    const isOver = ({ endMs }: { endMs: number }): boolean => endMs <= nowMs - WINDOW_MS;
    for (const [id, sender] of this.senders) {
      if (sender.keepUntilMs <= nowMs) this.senders.delete(id);
      else if (sender.job && isOver(sender.job)) sender.job = undefined;
    }
    const used = new Set<string>();
    [this.#rows, this.#sampleBytes] = [0, 0];
    for (const [key, job] of this.jobs) {
      if (isOver(job)) this.jobs.delete(key);
      for (const row of job.rows.values()) {
        if (isOver(row)) {
          job.rows.delete(row.mountPoint);
          row.samples.dropUpTo(Infinity);
          continue;
        }
        used.add(row.mountPoint);
        this.#rows++;
        this.#sampleBytes += row.samples.bytes;
      }
    }
    for (const mountPoint of this.filesystems.keys()) if (!used.has(mountPoint)) this.filesystems.delete(mountPoint);
  }

  #leaveOut(reason: keyof LoadModel['leftOut']): undefined {
    this.leftOut[reason]++;
  }

  #rowOf(reading: LoadReading, part: LoadPart, known: LiveJob | undefined, startMs: number): LiveRow | undefined {
    const { filesystem, user } = part;
    const { mountPoint } = filesystem;
    const listed = this.filesystems.get(mountPoint);
    if (listed?.type === UNKNOWN_TYPE) this.filesystems.set(mountPoint, filesystem);
    const isFull = this.#rows >= this.#limits.rows;
    let job = known ?? this.jobs.get(keyOf(reading, user, part.job));
    const name = !job && isFull ? FURTHER_JOBS : part.job;
    job ??= this.jobs.get(keyOf(reading, user, name));
    const found = job?.rows.get(mountPoint);
    if (found) return found;
    if (this.#rows >= 2 * this.#limits.rows || (!listed && this.filesystems.size >= this.#limits.filesystems)) {
      return this.#leaveOut('full');
    }
    if (!listed) this.filesystems.set(mountPoint, filesystem);
    job ??= this.#addJob(reading, user, name, startMs);
    const row = { job, mountPoint, endMs: 0, history: new LoadHistory(startMs), samples: new LoadSamples() };
    job.rows.set(mountPoint, row);
    this.#rows++;
    return row;
  }

  #addJob(reading: LoadReading, user: string, job: string | undefined, startMs: number): LiveJob {
    const { agent } = reading;
    const command = user === agent.user && job !== FURTHER_JOBS ? agent.command : undefined;
    const id = jobIdOf({ ...agent, user, job, command }, reading.startMs);
    const cluster = agent.tags['cluster'];
    const made = {
      id,
      user,
      job,
      arrayTask: undefined,
      cluster,
      command,
      service: isService(agent),
      host: agent.host,
      startMs,
      endMs: 0,
      rows: new Map(),
    };
    this.jobs.set(keyOf(reading, user, job), made);
    return made;
  }

  #sample({ samples, job }: LiveRow, weight: number, sender: LoadSender<LiveRow>, payload: Buffer): void {
    if (weight <= this.#leastWeight || job.job === FURTHER_JOBS) return;
    const before = samples.bytes;
    // Half of the room is shared out evenly. The rest is for the jobs whose single batches are larger than their share.
    samples.offer(weight, sender, payload, Math.min(ROW_SAMPLE_BYTES, this.#limits.sampleBytes / 2 / this.#rows));
    this.#sampleBytes += samples.bytes - before;
    if (this.#sampleBytes > this.#limits.sampleBytes) this.#makeRoom();
  }

  /** Frees a quarter of the room, from the lightest samples of all jobs. */
  #makeRoom(): void {
    const all = Array.from(this.rows(), ({ samples }) => samples);
    let surplus = this.#sampleBytes - 0.75 * this.#limits.sampleBytes;
    const lightestFirst = all.flatMap(({ kept }) => kept).sort((a, b) => a.weight - b.weight);
    this.#leastWeight = lightestFirst.find(({ payload }) => (surplus -= payload.length) <= 0)!.weight;
    for (const samples of all) samples.dropUpTo(this.#leastWeight);
    this.#sampleBytes = all.reduce((sum, { bytes }) => sum + bytes, 0);
  }
}
