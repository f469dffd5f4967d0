/** Runs one program of the corpus in each place: plainly, mended, from memory, and under each engine. */
import { mkdtempSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { REPO } from '../../test/support/need.ts';
import { type Measurement, type Location, saveMeasurement } from './measurement.ts';
import type { Program } from './program.ts';
import { type Monitored, Stage } from './stage.ts';

export const LOCAL_DISK = '/var/tmp';
const MEMORY = '/dev/shm';

export interface MeasureOptions {
  /** The directory under which the program runs in each place. */
  places: Map<Location, string>;
  engines: string[];
  rounds: number;
  /** Where the measurements and profiles go. */
  results: string;
}

/** Makes the program's input under `parent`, and removes it after `use`. The monitor's own files stay on local disk. */
export async function withStage<Result>(
  program: Program,
  parent: string,
  place: Location,
  use: (stage: Stage) => Promise<Result>,
): Promise<Result> {
  const directory = mkdtempSync(join(LOCAL_DISK, 'iofs-corpus-'));
  const work = join(parent, `${basename(directory)}-work`);
  try {
    const stage = new Stage(program, directory, REPO, work, place !== 'local');
    await stage.prepare();
    return await use(stage);
  } finally {
    for (const path of [work, directory]) rmSync(path, { recursive: true, force: true });
  }
}

/** Each round runs every variant, so that a machine whose speed drifts treats them alike. */
async function timeInTurns(
  program: Program,
  stage: Stage,
  inMemory: Stage,
  rounds: number,
): Promise<Measurement['seconds']> {
  const seconds: Measurement['seconds'] = { plain: [], fixed: [], memory: [] };
  const fix = program.mended?.command ?? program.otherFix;
  for (let round = 0; round < rounds; round++) {
    seconds.memory.push(await inMemory.seconds(program.command));
    seconds.plain.push(await stage.seconds(program.command));
    if (fix) seconds.fixed.push(await stage.seconds(fix));
  }
  return seconds;
}

/** At least one run. They take the longest, so there is one fewer of them than of the others. */
async function fastestMonitored({ command }: Program, stage: Stage, engine: string, count: number): Promise<Monitored> {
  let fastest = await stage.monitor(command, engine);
  for (let done = 1; done < count; done++) {
    const next = await stage.monitor(command, engine);
    if (next.summary.runSeconds < fastest.summary.runSeconds) fastest = next;
  }
  return fastest;
}

/** Saves a measurement for each place, and yields it. */
export async function* measure(program: Program, options: MeasureOptions): AsyncGenerator<Measurement> {
  const { places, engines, rounds, results } = options;
  for (const [place, parent] of places) {
    yield await withStage(program, parent, place, async (stage) => {
      const seconds = await withStage(program, MEMORY, place, (inMemory) =>
        timeInTurns(program, stage, inMemory, rounds),
      );
      const runs = new Map<string, Monitored>();
      for (const engine of engines) runs.set(engine, await fastestMonitored(program, stage, engine, rounds - 1));
      return saveMeasurement(results, { program: program.name, place, seconds }, runs);
    });
  }
}
