/**
 * A job's worst habit on a filesystem. Running the rules on every batch would cost more than all else that the collector
 * does, so a few of the job's busiest recent batches are kept as they came, and judged only when somebody asks.
 * All are from one agent: the rules would take a node with more batches among them for one that does more work.
 */
import type { LoadFigures } from './figures.ts';
import type { LoadFinding } from './finding.ts';
import type { SampledJob } from './worst-finding.ts';

const MOST_SAMPLES = 8;
const LARGEST_BYTES = 8 * 1024 * 1024;
const LARGE_BYTES = 512 * 1024;
const HALF_LIFE_MS = 30_000;
/** A batch must outweigh a kept one by this much, or a steady job would be copied all the time. */
const MARGIN = 1;
/** A batch that is this much lighter than the heaviest is from another phase of the job. */
const SPREAD = 3;
const FRESH_MS = 20_000;
const MOVED_RATE = 1.5;

/** The logarithm of a batch's calls a second, which count half after each half-life. So those of any two times compare. */
export function weightOf({ metadataCalls, dataCalls }: LoadFigures, startMs: number, endMs: number): number {
  return Math.log2((1000 * (metadataCalls + dataCalls)) / Math.max(1000, endMs - startMs)) + endMs / HALF_LIFE_MS;
}

interface Sender {
  callsPerSecond: number;
  meanCallsPerSecond: number;
}

export class LoadSamples {
  bytes = 0;
  /** `null` if the rules found nothing, and `undefined` until they have run. */
  finding: LoadFinding | null | undefined;
  /** Heaviest first. */
  readonly kept: { weight: number; payload: Buffer }[] = [];
  #sender: Sender = { callsPerSecond: 0, meanCallsPerSecond: 0 };
  /** The heaviest batch that has come since the rules last ran, and the heaviest that they saw. */
  #unjudged = 0;
  #judged = 0;
  #judgedMs = 0;
  #judgedRate = 0;

  /** The rules take up to a second on a batch of 10,000 files. */
  get areLarge(): boolean {
    return this.bytes > LARGE_BYTES;
  }

  /** The samples stay within `mostBytes`, unless a single one is larger. */
  offer(weight: number, sender: Sender, payload: Buffer, mostBytes: number): void {
    if (payload.length > LARGEST_BYTES || weight < this.#leastWanted(sender, mostBytes - payload.length)) return;
    this.dropUpTo(sender === this.#sender ? weight - SPREAD : Infinity);
    if (sender !== this.#sender) this.#judged = 0;
    this.#sender = sender;
    // The payload is a slice of a request, and a small `Buffer` is one of a pool. Either would keep much more alive.
    const copy = Buffer.allocUnsafeSlow(payload.length);
    this.bytes += payload.copy(copy);
    const { kept } = this;
    kept.push({ weight, payload: copy });
    kept.sort((a, b) => b.weight - a.weight);
    this.#unjudged = Math.max(this.#unjudged, weight);
    while (kept.length > MOST_SAMPLES || (kept.length > 1 && this.bytes > mostBytes)) this.#dropLightest();
  }

  dropUpTo(weight: number): void {
    while (this.kept.length > 0 && this.kept.at(-1)!.weight <= weight) this.#dropLightest();
  }

  /** A job that has just become much busier may have a new habit, so it does not wait its turn. */
  needsJudging(nowMs: number): boolean {
    if (this.kept.length === 0) return false;
    // The severity goes by the job's mean rate, which moves even while no batch is kept.
    const hasMoved = Math.abs(Math.log(this.#sender.meanCallsPerSecond / this.#judgedRate)) > Math.log(MOVED_RATE);
    if (this.#unjudged === 0) return Boolean(this.finding) && hasMoved;
    const isYoung = this.finding === null && this.kept.length < MOST_SAMPLES && !this.areLarge;
    return isYoung || this.#unjudged >= this.#judged + 2 * MARGIN || nowMs - this.#judgedMs >= FRESH_MS;
  }

  /** The caller sets `finding` from what this returns. */
  takeForJudging({ user, job }: { user: string; job?: string }, mountPoint: string, nowMs: number): SampledJob {
    [this.#unjudged, this.#judged, this.#judgedMs] = [0, this.kept[0]!.weight, nowMs];
    const meanCallsPerSecond = (this.#judgedRate = this.#sender.meanCallsPerSecond);
    return { user, job, mountPoint, meanCallsPerSecond, payloads: this.kept.map(({ payload }) => payload) };
  }

  #leastWanted(sender: Sender, roomBytes: number): number {
    const { kept } = this;
    if (kept.length === 0) return 0;
    if (sender !== this.#sender) {
      // A busy step that is over must not hide the habit of the one that runs now.
      const hasTakenOver = sender.callsPerSecond > 2 ** SPREAD * this.#sender.callsPerSecond;
      return kept[0]!.weight + (hasTakenOver ? -SPREAD : 2 * MARGIN);
    }
    const isFull = kept.length >= MOST_SAMPLES || this.bytes > roomBytes;
    return isFull ? kept.at(-1)!.weight + MARGIN : kept[0]!.weight - SPREAD;
  }

  #dropLightest(): void {
    this.bytes -= this.kept.pop()!.payload.length;
  }
}
