/** Where a calibration keeps its measurements, which is also what lets it resume. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { readRawFolder, TABLE_NAME, writeRawTable, writeSeries } from '@iofs-ts/analysis/fit/raw-data';
import type { LatencySeries } from '@iofs-ts/analysis/fit/series';
import { DIRECTIONS } from '@iofs-ts/core/batch';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import { replaceTextFile } from '@iofs-ts/core/output/write';

const STATE_VERSION = 1;
const STATE_NAME = 'calibration.json';
const HELD_OUT_NAME = 'held-out';

/** What must be the same for measurements to belong together. */
export interface Setup {
  filesystem: string;
  thorough: boolean;
}

interface State extends Setup {
  version: number;
  /** The sizes that are measured in full. */
  sizes: number[];
  finished: boolean;
}

export interface CalibrationMeasurements {
  fitted: LatencySeries[];
  /** The times of the second pass, which are used only to score the model. */
  heldOut: LatencySeries[];
}

function parseState(text: string): Partial<State> | null {
  try {
    return JSON.parse(text) as Partial<State> | null;
  } catch {
    return null;
  }
}

function readState(folder: string): State | undefined {
  const path = join(folder, STATE_NAME);
  if (readdirSync(folder).length === 0) return undefined;
  if (!existsSync(path)) {
    throw new IofsError('raw-folder-taken', `${folder} holds other files: move it, or give -o another name`);
  }
  const state = parseState(readFileSync(path, 'utf8'));
  if (state?.version !== STATE_VERSION || !Array.isArray(state.sizes)) {
    throw new IofsError(
      'raw-folder-state',
      `${path} is damaged or from a newer iofs: remove ${folder} to start afresh`,
    );
  }
  return state as State;
}

export class RawFolder {
  readonly path: string;
  readonly measurements: CalibrationMeasurements = { fitted: [], heldOut: [] };
  readonly #state: State;

  /** Takes up an interrupted calibration with the same setup, and replaces a finished one. */
  constructor(path: string, setup: Setup) {
    this.path = path;
    this.#state = { version: STATE_VERSION, ...setup, sizes: [], finished: false };
    try {
      if (!existsSync(path)) mkdirSync(path);
      const earlier = readState(path);
      if (earlier && !earlier.finished && earlier.sizes.length > 0) this.#resume(earlier);
      else this.#clear();
    } catch (error) {
      if (error instanceof IofsError) throw error;
      throw new IofsError('raw-folder', `cannot keep the raw data in ${path}: ${describeError(error)}`);
    }
  }

  get sizes(): readonly number[] {
    return this.#state.sizes;
  }

  addSize(bytes: number, { fitted, heldOut }: CalibrationMeasurements): void {
    for (const series of fitted) writeSeries(this.path, series);
    for (const series of heldOut) writeSeries(join(this.path, HELD_OUT_NAME), series);
    this.measurements.fitted.push(...fitted);
    this.measurements.heldOut.push(...heldOut);
    this.#state.sizes.push(bytes);
    this.#save();
  }

  finish(): void {
    writeRawTable(this.path, this.measurements.fitted);
    this.#state.finished = true;
    this.#save();
  }

  #resume({ filesystem, thorough, sizes }: State): void {
    if (filesystem !== this.#state.filesystem || thorough !== this.#state.thorough) {
      const other =
        thorough === this.#state.thorough ? 'of another filesystem' : `${thorough ? 'with' : 'without'} --thorough`;
      const cure = 'resume that one, remove the folder, or give -o another name';
      throw new IofsError('raw-folder-taken', `${this.path} holds an unfinished calibration ${other}: ${cure}`);
    }
    const whole = (folder: string): LatencySeries[] => {
      const found = readRawFolder(folder).filter(({ bytes }) => sizes.includes(bytes));
      if (found.length === sizes.length * SCENARIOS.length * DIRECTIONS.length) return found;
      throw new IofsError(
        'raw-folder-state',
        `${folder} lacks some of its measurements: remove ${this.path} to start afresh`,
      );
    };
    this.measurements.fitted.push(...whole(this.path));
    this.measurements.heldOut.push(...whole(join(this.path, HELD_OUT_NAME)));
    this.#state.sizes = sizes;
  }

  #clear(): void {
    this.#save();
    for (const name of [...SCENARIOS, HELD_OUT_NAME, TABLE_NAME]) {
      rmSync(join(this.path, name), { recursive: true, force: true });
    }
  }

  #save(): void {
    replaceTextFile(join(this.path, STATE_NAME), 'the progress', `${JSON.stringify(this.#state)}\n`);
  }
}
