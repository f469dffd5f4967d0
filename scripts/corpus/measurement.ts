/** What was measured of one program in one place. It is kept as files, so that it can be judged again without a run. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Monitored } from './stage.ts';

export const LOCATIONS = ['local', 'moosefs'] as const;
export type Location = (typeof LOCATIONS)[number];

export interface Measurement {
  program: string;
  place: Location;
  /** Of each run without the monitor: as it is, with its fix (if it has one), and with its files in memory. */
  seconds: { plain: number[]; fixed: number[]; memory: number[] };
  /** By engine: the name of the profile beside this file, and the summary that `iofs run` printed. */
  monitored: Record<string, { profile: string; lines: string[] }>;
}

export function saveMeasurement(
  directory: string,
  times: Omit<Measurement, 'monitored'>,
  runs: Map<string, Monitored>,
): Measurement {
  const name = `${times.program}.${times.place}`;
  const measurement: Measurement = { ...times, monitored: {} };
  for (const [engine, { profile, lines }] of runs) {
    measurement.monitored[engine] = { profile: `${name}.${engine}.iofs`, lines };
    writeFileSync(join(directory, `${name}.${engine}.iofs`), profile);
  }
  writeFileSync(join(directory, `${name}.json`), `${JSON.stringify(measurement, null, 2)}\n`);
  return measurement;
}

export function loadMeasurements(directory: string): Measurement[] {
  const names = readdirSync(directory).filter((name) => LOCATIONS.some((place) => name.endsWith(`.${place}.json`)));
  return names.toSorted().map((name) => JSON.parse(readFileSync(join(directory, name), 'utf8')) as Measurement);
}
