/** Takes a calibration through its sizes within the time limit. Times are those of `performance.now()`. */
import type { CalibrationPlan } from '@iofs-ts/agent/calibrate/plan';
import type { TestFile } from '@iofs-ts/agent/calibrate/test-file';
import { MIN_SAMPLES } from '@iofs-ts/analysis/fit/fit';
import { formatBytes } from '@iofs-ts/analysis/format/units';
import { DIRECTIONS } from '@iofs-ts/core/batch';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import type { Progress } from './progress.ts';
import type { CalibrationMeasurements, RawFolder } from './raw-folder.ts';

/** Writing the test file may take this share of the time limit. A slow filesystem gets a smaller file. */
const FILL_SHARE = 0.2;
/** Each size is measured twice. The model is fitted to the first pass, and scored on the second. */
const PASSES = [
  { name: 'fitted', share: 1 },
  { name: 'heldOut', share: 0.5 },
] as const;
const STEPS = PASSES.flatMap((pass) =>
  DIRECTIONS.flatMap((direction) => SCENARIOS.map((scenario) => ({ pass, direction, scenario }))),
);
/** For the estimate of the time left: a call costs about as much as moving this many bytes. */
const CALL_COST_BYTES = 64 * 1024;

export class CalibrationRun {
  readonly #file: TestFile;
  readonly #plan: CalibrationPlan;
  readonly #progress: Progress;
  readonly #stopAtMs: number;
  /** The work still to do, in bytes. Each call adds `CALL_COST_BYTES`. */
  #workLeft = 0;
  #workDone = 0;
  readonly #startMs = performance.now();

  constructor(file: TestFile, plan: CalibrationPlan, progress: Progress) {
    this.#file = file;
    this.#plan = plan;
    this.#progress = progress;
    this.#stopAtMs = this.#startMs + plan.seconds * 1000;
  }

  /** Measures the sizes that `folder` lacks, and returns those that there was no time for. */
  async run(folder: RawFolder, onFilled: () => void): Promise<number[]> {
    const sizes = this.#plan.sizes.filter((bytes) => !folder.sizes.includes(bytes));
    if (sizes.length === 0) return [];
    for (const bytes of sizes) for (const { pass } of STEPS) this.#workLeft += this.#work(bytes, pass.share);
    await this.#fill();
    onFilled();
    for (const [index, bytes] of sizes.entries()) {
      const measured = await this.#measureSize(bytes, sizes.length - index);
      if (!measured) return sizes.slice(index);
      folder.addSize(bytes, measured);
    }
    return [];
  }

  #work(bytes: number, share: number): number {
    return this.#plan.calls(bytes, this.#plan.fileBytes) * share * (bytes + CALL_COST_BYTES);
  }

  #show(activity: string, extraWork = 0): void {
    const now = performance.now();
    const expectedMs = ((now - this.#startMs) / this.#workDone) * (this.#workLeft + extraWork);
    this.#progress.show(activity, Math.min(expectedMs, this.#stopAtMs - now) / 1000);
  }

  async #fill(): Promise<void> {
    const { fileBytes, seconds } = this.#plan;
    await this.#file.fill(fileBytes, this.#startMs + seconds * 1000 * FILL_SHARE, () => {
      this.#workDone = this.#file.bytes;
      this.#show(`writing a test file of ${formatBytes(fileBytes)}`, fileBytes - this.#file.bytes);
    });
  }

  async #measureSize(bytes: number, sizesLeft: number): Promise<CalibrationMeasurements | undefined> {
    const measured: CalibrationMeasurements = { fitted: [], heldOut: [] };
    for (const [index, { pass, direction, scenario }] of STEPS.entries()) {
      const place = `${this.#plan.sizes.indexOf(bytes) + 1}/${this.#plan.sizes.length}`;
      this.#show(`size ${place}: ${scenario} ${direction}s of ${formatBytes(bytes)}`);
      const now = performance.now();
      const minCalls = MIN_SAMPLES * pass.share;
      const seconds = await this.#file.measure(scenario, direction, bytes, {
        calls: Math.ceil(this.#plan.calls(bytes, this.#plan.fileBytes) * pass.share),
        minCalls,
        hurryAtMs: now + (this.#stopAtMs - now) / (sizesLeft * STEPS.length - index),
        stopAtMs: this.#stopAtMs,
      });
      if (seconds.length < minCalls) return undefined;
      measured[pass.name].push({ scenario, direction, bytes, seconds });
      this.#workDone += this.#work(bytes, pass.share);
      this.#workLeft -= this.#work(bytes, pass.share);
    }
    return measured;
  }
}
