import type { Direction } from '@iofs-ts/core/batch';
import type { Scenario } from '@iofs-ts/core/model/classifier';

/** The times of the calls of one scenario, direction and size. */
export interface LatencySeries {
  scenario: Scenario;
  direction: Direction;
  bytes: number;
  seconds: number[];
}

/** The series of one scenario and direction, smallest size first. */
export function seriesOf(all: readonly LatencySeries[], scenario: Scenario, direction: Direction): LatencySeries[] {
  return all
    .filter((series) => series.scenario === scenario && series.direction === direction)
    .toSorted((a, b) => a.bytes - b.bytes);
}

export function describeSeries({ scenario, direction, bytes }: Omit<LatencySeries, 'seconds'>): string {
  return `${scenario} ${direction}s of ${bytes} bytes`;
}

export function ascending(values: readonly number[]): Float64Array {
  return Float64Array.from(values).sort();
}

export function quantile(sorted: Float64Array, fraction: number): number {
  return sorted[Math.round((sorted.length - 1) * fraction)]!;
}
