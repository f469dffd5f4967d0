/**
 * One agent's latest rates. A job's nodes report at scattered times, so its rate now is the sum of their latest rates:
 * a sum by the clock would always lack the nodes that have yet to report.
 */
import { SequenceSet } from '@iofs-ts/analysis/tally/sequence-set';
import { hasFallenSilent } from '../jobs/parts.ts';
import { addFigures, type LoadFigures, noFigures } from './figures.ts';

/** A rate covers one to two of these, or one batch if that is longer. */
const STRETCH_MS = 5000;
/** A run's first batch may be very short, and its rate would mean little. */
const LEAST_MS = 1000;
/** The calls of a last batch are spread over this time, so that many short steps add up to their true rate. */
const CLOSING_MS = 10_000;

export class LoadSender<Row> {
  readonly sequences = new SequenceSet();
  /** The end of its newest batch. */
  endMs = 0;
  closed = false;
  /** All calls that `add` has taken, and the start of the first batch. */
  #calls = 0;
  #startMs = Infinity;
  #newestCalls = 0;
  #intervalMs = 0;
  #olderMs = 0;
  #newerMs = 0;
  readonly #stretches = new Map<Row, { older: LoadFigures | undefined; newer: LoadFigures | undefined }>();

  /** Starts on a batch that is newer than all before it. `add` then takes its parts. */
  begin(startMs: number, endMs: number, closing: boolean): void {
    this.#startMs = Math.min(this.#startMs, startMs);
    this.#intervalMs = endMs - startMs;
    this.#newestCalls = 0;
    const standsAlone = closing || this.#intervalMs >= STRETCH_MS || startMs - this.endMs >= STRETCH_MS;
    if (standsAlone || this.#newerMs >= STRETCH_MS) {
      this.#olderMs = standsAlone ? 0 : this.#newerMs;
      this.#newerMs = 0;
      for (const [row, stretch] of this.#stretches) {
        if (!stretch.newer) this.#stretches.delete(row);
        stretch.older = standsAlone ? undefined : stretch.newer;
        stretch.newer = undefined;
      }
    }
    this.#newerMs += this.#intervalMs;
    this.endMs = endMs;
    this.closed = closing;
  }

  add(row: Row, figures: LoadFigures): void {
    let stretch = this.#stretches.get(row);
    if (!stretch) this.#stretches.set(row, (stretch = { older: undefined, newer: undefined }));
    addFigures((stretch.newer ??= noFigures()), figures);
    this.#calls += figures.metadataCalls + figures.dataCalls;
    this.#newestCalls += figures.metadataCalls + figures.dataCalls;
  }

  /** On all filesystems, in its newest batch. */
  get callsPerSecond(): number {
    return this.closed ? 0 : (1000 * this.#newestCalls) / Math.max(LEAST_MS, this.#intervalMs);
  }

  /** On all filesystems, since the collector has known this agent. */
  get meanCallsPerSecond(): number {
    return (1000 * this.#calls) / (this.endMs - this.#startMs);
  }

  isRunning(nowMs: number): boolean {
    return !this.closed && !hasFallenSilent(this.endMs, this.#intervalMs, nowMs);
  }

  /** Adds its figures a second to those of each row. */
  addRates(nowMs: number, ratesOf: (row: Row) => LoadFigures): void {
    const spanMs = Math.max(this.#olderMs + this.#newerMs, this.closed ? CLOSING_MS : LEAST_MS);
    if (this.closed ? nowMs - this.endMs >= spanMs : !this.isRunning(nowMs)) return;
    for (const [row, { older, newer }] of this.#stretches) {
      if (older) addFigures(ratesOf(row), older, 1000 / spanMs);
      if (newer) addFigures(ratesOf(row), newer, 1000 / spanMs);
    }
  }
}
