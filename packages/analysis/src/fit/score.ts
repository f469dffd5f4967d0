/** How well a model names calls whose scenario is known. */
import { type Direction, type ModelRow, UNCLASSIFIED } from '@iofs-ts/core/batch';
import { createClassifier, type Scenario, SCENARIOS } from '@iofs-ts/core/model/classifier';
import { readSources } from './estimates.ts';
import { type LatencySeries, seriesOf } from './series.ts';

export const PREDICTIONS = [...SCENARIOS, UNCLASSIFIED] as const;
/** Two scenarios look alike if the class names the right one of them less often than this. A coin gets 0.5. */
const MIN_PAIR_ACCURACY = 0.75;

export interface Score {
  direction: Direction;
  calls: number;
  /** A row for each of `SCENARIOS`: the shares of its calls that got each of `PREDICTIONS`. */
  confusion: number[][];
  /** The mean of the diagonal. */
  accuracy: number;
  alike: [Scenario, Scenario][];
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

function countClasses(
  model: readonly ModelRow[],
  { direction, bytes, seconds }: LatencySeries,
): Record<string, number> {
  const { names, classify } = createClassifier(model);
  const counts: Record<string, number> = {};
  for (const time of seconds) {
    const name = names[classify(direction, bytes, time)]!;
    counts[name] = (counts[name] ?? 0) + 1;
  }
  return counts;
}

/** Every size weighs the same, however many calls it has. */
export function scoreModel(model: readonly ModelRow[], all: readonly LatencySeries[], direction: Direction): Score {
  const confusion = SCENARIOS.map((scenario) => {
    const series = seriesOf(all, scenario, direction);
    const counts = series.map((each) => countClasses(model, each));
    return PREDICTIONS.map(
      (name) => sum(counts.map((count, at) => (count[name] ?? 0) / series[at]!.seconds.length)) / series.length,
    );
  });
  const pairAccuracy = (a: number, b: number): number =>
    sum(confusion[a]!.map((share, column) => Math.max(share, confusion[b]![column]!))) / 2;
  return {
    direction,
    calls: sum(all.map((series) => (series.direction === direction ? series.seconds.length : 0))),
    confusion,
    accuracy: sum(confusion.map((row, at) => row[at]!)) / SCENARIOS.length,
    alike: SCENARIOS.flatMap((first, a) =>
      SCENARIOS.flatMap((second, b): Score['alike'] =>
        a < b && pairAccuracy(a, b) < MIN_PAIR_ACCURACY ? [[first, second]] : [],
      ),
    ),
  };
}

/** The share of SameOffset reads put down to the cache and RandomUncached reads to storage, if the model can tell. */
export function scoreSources(model: readonly ModelRow[], all: readonly LatencySeries[]): number | undefined {
  if (!readSources(model, {})) return undefined;
  const shares = (scenario: Scenario, source: 'cache' | 'storage'): number[] =>
    seriesOf(all, scenario, 'read').map(
      (series) =>
        (readSources(model, countClasses(model, series), series.bytes)?.[source] ?? 0) / series.seconds.length,
    );
  const right = [...shares('SameOffset', 'cache'), ...shares('RandomUncached', 'storage')];
  return sum(right) / right.length;
}
