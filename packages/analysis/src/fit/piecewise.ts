/**
 * The piecewise form. A least-squares line is ruled by the largest sizes, and is often negative or ten times too high
 * at 16 KiB. This form joins up bounds that were chosen, size by size, to separate each class from the next.
 */
import { type Direction, DIRECTIONS, type ModelRow } from '@iofs-ts/core/batch';
import { IofsError } from '@iofs-ts/core/errors';
import { type Scenario, SCENARIOS } from '@iofs-ts/core/model/classifier';
import { ascending, quantile, type LatencySeries, seriesOf } from './series.ts';

const PAGE_BYTES = 4096;
/** With one constant piece that makes 64 rows, which is all that iofs 0.8 has room for. */
const MAX_LINES = 7;
/** The share of the slowest class that stays under the last bound. */
const LAST_QUANTILE = 0.95;
const USUAL_QUANTILE = 0.8;
/** A memory access that misses the processor's caches is up to this much slower than one that hits. Storage is more. */
const MEMORY_FACTOR = 6;
/** The cache's bound stays this far under the fastest reads from storage. */
const STORAGE_MARGIN = 0.75;
/** Keeps a class that has no room of its own just above the one before, so that no two bounds tie. */
const MIN_STEP = 1.001;

type ByScenario<Value> = Record<Scenario, Value>;

function byScenario<Value>(value: (scenario: Scenario) => Value): ByScenario<Value> {
  return Object.fromEntries(SCENARIOS.map((scenario) => [scenario, value(scenario)])) as ByScenario<Value>;
}

const median = (sorted: Float64Array): number => quantile(sorted, 0.5);

/** Covers most calls, and is no less than the mean: with readahead, a few slow calls pay for all the others. */
function usualCost(sorted: Float64Array): number {
  const mean = sorted.reduce((sum, seconds) => sum + seconds, 0) / sorted.length;
  return Math.max(mean, quantile(sorted, USUAL_QUANTILE));
}

/** The latency that leaves the most of `fast` below it and of `slow` above it, in the middle of its gap. */
function separate(fast: Float64Array, slow: Float64Array): number {
  let best = { lead: 0, seconds: median(fast) };
  for (let fastBelow = 1, slowBelow = 0; fastBelow <= fast.length; fastBelow++) {
    const seconds = fast[fastBelow - 1]!;
    while (slowBelow < slow.length && slow[slowBelow]! <= seconds) slowBelow++;
    const lead = fastBelow / fast.length - slowBelow / slow.length;
    if (lead > best.lead) best = { lead, seconds: Math.sqrt(seconds * (slow[slowBelow] ?? seconds)) };
  }
  return best.seconds;
}

/** `cacheBound`, if given, is the bound of SameOffset, which then comes first. */
function chooseBounds(times: ByScenario<Float64Array>, cacheBound?: number): ByScenario<number> {
  const bounds = byScenario(() => cacheBound ?? 0);
  const order = SCENARIOS.filter((scenario) => cacheBound === undefined || scenario !== 'SameOffset').toSorted(
    (a, b) => median(times[a]) - median(times[b]),
  );
  let previous = cacheBound ?? 0;
  for (const [rank, scenario] of order.entries()) {
    const next = order[rank + 1];
    let wanted = next ? separate(times[scenario], times[next]) : quantile(times[scenario], LAST_QUANTILE);
    // Estimates take this bound as the cost of going in order, so it must not float up into an empty gap.
    if (scenario === 'Sequential') wanted = Math.min(wanted, usualCost(times[scenario]));
    previous = bounds[scenario] = Math.max(wanted, previous * MIN_STEP);
  }
  return bounds;
}

/**
 * SameOffset stands for every read from the page cache, but a real one finds the processor's caches cold and is slower.
 * So the bound lies halfway to storage, on a log scale, or higher where fast storage leaves memory too little room.
 * Where there is no storage, every read is from the cache.
 */
function readCacheBound(times: ByScenario<Float64Array>, seesStorage: boolean): number {
  if (!seesStorage) return Math.max(...SCENARIOS.map((scenario) => quantile(times[scenario], LAST_QUANTILE)));
  const hot = median(times.SameOffset);
  const belowStorage = STORAGE_MARGIN * quantile(times.RandomUncached, 1 - LAST_QUANTILE);
  return Math.max(Math.sqrt(hot * median(times.RandomUncached)), Math.min(MEMORY_FACTOR * hot, belowStorage));
}

/** The sizes that the lines join: those from a page on that every scenario has, thinned out evenly. */
function chooseKnots(series: ByScenario<LatencySeries[]>, direction: Direction): number[] {
  const sizes = series.SameOffset.map(({ bytes }) => bytes).filter(
    (bytes) => bytes >= PAGE_BYTES && SCENARIOS.every((name) => series[name].some((each) => each.bytes === bytes)),
  );
  if (sizes.length < 2) {
    const needs = `a piecewise model needs two from ${PAGE_BYTES} bytes on that all scenarios share`;
    throw new IofsError('too-few-sizes', `the ${direction}s have too few sizes: ${needs}; try --model linear`);
  }
  const stride = Math.ceil((sizes.length - 1) / MAX_LINES);
  return sizes.filter((_, index) => index % stride === 0 || index === sizes.length - 1);
}

function fitDirection(all: readonly LatencySeries[], direction: Direction): ModelRow[] {
  const series = byScenario((scenario) => seriesOf(all, scenario, direction));
  const knots = chooseKnots(series, direction);
  const timesWhere = (wanted: (bytes: number) => boolean): ByScenario<Float64Array> =>
    byScenario((name) => ascending(series[name].flatMap(({ bytes, seconds }) => (wanted(bytes) ? seconds : []))));
  const knotTimes = knots.map((knot) => timesWhere((bytes) => bytes === knot));
  // Part of a page costs the same whatever its size, but a write of it must read the page first.
  const hasSmall = SCENARIOS.every((name) => series[name][0]!.bytes < PAGE_BYTES);
  const smallTimes = hasSmall ? timesWhere((bytes) => bytes < PAGE_BYTES) : knotTimes[0]!;
  const seesStorage = median(smallTimes.RandomUncached) > MEMORY_FACTOR * median(smallTimes.SameOffset);
  const boundsOf = (times: ByScenario<Float64Array>): ByScenario<number> =>
    chooseBounds(times, direction === 'read' ? readCacheBound(times, seesStorage) : undefined);
  const smallBounds = boundsOf(smallTimes);
  const knotBounds = knotTimes.map(boundsOf);

  return SCENARIOS.flatMap((name) => [
    { name, direction, slope: 0, intercept: smallBounds[name], leftBound: 0, rightBound: knots[0]! - 1 },
    ...knots.slice(1).map((right, index) => {
      const left = knots[index]!;
      const isLast = index === knots.length - 2;
      const slope = (knotBounds[index + 1]![name] - knotBounds[index]![name]) / (right - left);
      // The last line has no end, so it must not fall.
      const kept = isLast ? Math.max(0, slope) : slope;
      const intercept = knotBounds[index]![name] - kept * left;
      return { name, direction, slope: kept, intercept, leftBound: left, rightBound: isLast ? 0 : right - 1 };
    }),
  ]);
}

export function fitPiecewise(all: readonly LatencySeries[]): ModelRow[] {
  return DIRECTIONS.flatMap((direction) => fitDirection(all, direction));
}
