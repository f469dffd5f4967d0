/**
 * Lays the lives of processes over the intervals that they belong to. An agent reads `/proc` at its own pace, so a
 * batch's row for a process may end a second before the batch does, reach back into earlier ones, or be absent.
 */
import type { Batch, Scope } from '@iofs-ts/core/batch';
import type { LifeRow } from '@iofs-ts/core/lives';

/** An interval is held back this long for the rows that reach into it. */
const MOST_LAG_MS = 2000;
/** The agent's own bound on the processes that it follows. Rows that say they have ended may be lost with a batch. */
const MAX_LIVING = 20_000;
const TIMES = ['seconds', 'userSeconds', 'systemSeconds', 'queuedSeconds', 'mainActiveSeconds'] as const;

/** One batch, with the scopes that count, and what each process's life held during it. */
export interface Interval {
  batch: Batch;
  scopes: Scope[];
  lives: Map<number, LifeRow>;
}

function addPart({ lives }: Interval, row: LifeRow, share: number): void {
  let life = lives.get(row.pid);
  const isNew = !life;
  if (!life) lives.set(row.pid, (life = { ...row }));
  for (const time of TIMES) {
    const value = row[time];
    if (value !== undefined) life[time] = (isNew ? 0 : (life[time] ?? 0)) + share * value;
  }
  life.threads = Math.max(life.threads, row.threads);
}

/** For the batches of one agent. One that comes out of order keeps its own rows. */
export class LifeAligner {
  readonly #held: Interval[] = [];
  /** By pid: the time up to which its rows have covered its life. */
  readonly #coveredMs = new Map<number, number>();
  readonly #emit: (interval: Interval) => void;
  #startMs = 0;

  constructor(emit: (interval: Interval) => void) {
    this.#emit = emit;
  }

  add(batch: Batch, scopes: Scope[]): void {
    const held = this.#held;
    if (batch.startMs < (held.at(-1)?.batch.endMs ?? 0)) this.flush();
    const latest: Interval = { batch, scopes, lives: new Map() };
    if (batch.sequence === 0) this.#startMs = batch.startMs;
    // A process that is older than the agent is not the command's, although it may have called on its view.
    for (const row of batch.lives ?? []) if (row.startMs > this.#startMs - MOST_LAG_MS) this.#spread(row, latest);
    held.push(latest);
    while (held[0]!.batch.endMs <= batch.endMs - MOST_LAG_MS) this.#emit(held.shift()!);
    if (batch.closing) this.flush();
  }

  flush(): void {
    for (const interval of this.#held.splice(0)) this.#emit(interval);
    this.#coveredMs.clear();
  }

  #spread(row: LifeRow, latest: Interval): void {
    const lengthMs = row.seconds * 1000;
    const { endMs } = latest.batch;
    const told = Math.max(row.startMs, this.#coveredMs.get(row.pid) ?? 0) + lengthMs;
    // Where earlier rows are missing, this one is taken to end with its batch.
    const toMs = told > latest.batch.startMs - MOST_LAG_MS && told < endMs ? told : endMs;
    if (row.ended) this.#coveredMs.delete(row.pid);
    else if (this.#coveredMs.size < MAX_LIVING || this.#coveredMs.has(row.pid)) this.#coveredMs.set(row.pid, toMs);
    let left = 1;
    for (const interval of this.#held) {
      const overlapMs = Math.min(toMs, interval.batch.endMs) - Math.max(toMs - lengthMs, interval.batch.startMs);
      if (overlapMs <= 0) continue;
      addPart(interval, row, overlapMs / lengthMs);
      left -= overlapMs / lengthMs;
    }
    if (left > 1e-9) addPart(latest, row, left);
  }
}
