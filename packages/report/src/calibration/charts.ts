/** The figures behind the page's charts. Sizes and times span many powers of ten, so both axes are logarithmic. */
import { estimateDensity } from '@iofs-ts/analysis/fit/density';
import { ascending, quantile, type LatencySeries, seriesOf } from '@iofs-ts/analysis/fit/series';
import type { Direction, ModelRow } from '@iofs-ts/core/batch';
import { boundSeconds, covers, type Scenario, SCENARIOS } from '@iofs-ts/core/model/classifier';
import type { ChartData } from './chart-data.ts';

const DENSITY_POINTS = 160;
const LINE_POINTS_PER_DOUBLING = 4;
/** Room on both sides of the samples, in natural-log units. */
const MARGIN = 0.3;

const rounded = (value: number): number => Number(value.toPrecision(4));

function boundAt(model: ModelRow[], name: Scenario, direction: Direction, bytes: number): number | null {
  const row = model.find((each) => each.name === name && each.direction === direction && covers(each, bytes));
  const seconds = row ? boundSeconds(row, bytes) : 0;
  return seconds > 0 ? rounded(seconds) : null;
}

/** Each scenario's density of log latency, scaled to a peak of 1, on one grid. */
function densities(series: LatencySeries[]): { seconds: number[]; heights: number[][] } {
  const logs = series.map(({ seconds }) => seconds.map(Math.log));
  const least = Math.min(...logs.flat()) - MARGIN;
  const step = (Math.max(...logs.flat()) + MARGIN - least) / (DENSITY_POINTS - 1);
  const grid = Float64Array.from({ length: DENSITY_POINTS }, (_, index) => least + index * step);
  const heights = logs.map((samples) => {
    const height = estimateDensity(samples, grid, step);
    const peak = Math.max(...height);
    return Array.from(height, (value) => Math.round((value / peak) * 1000) / 1000);
  });
  return { seconds: Array.from(grid, (log) => rounded(Math.exp(log))), heights };
}

export function chartData(model: ModelRow[], fitted: LatencySeries[], direction: Direction): ChartData {
  const series = SCENARIOS.map((scenario) => seriesOf(fitted, scenario, direction));
  const measured = series[0]!.map(({ bytes }) => bytes);
  const steps = Math.log2(measured.at(-1)!) * LINE_POINTS_PER_DOUBLING;
  const between = Array.from({ length: steps }, (_, step) => Math.round(2 ** (step / LINE_POINTS_PER_DOUBLING)));
  const bytes = [...new Set([...measured, ...between])].filter((size) => size >= measured[0]!).sort((a, b) => a - b);
  const medianAt = (own: LatencySeries[], size: number): number | null => {
    const seconds = own.find((each) => each.bytes === size)?.seconds;
    return seconds ? rounded(quantile(ascending(seconds), 0.5)) : null;
  };
  return {
    direction,
    bytes,
    bounds: SCENARIOS.map((name) => bytes.map((size) => boundAt(model, name, direction, size))),
    medians: series.map((own) => bytes.map((size) => medianAt(own, size))),
    densities: measured.map((size, at) => ({ bytes: size, ...densities(series.map((own) => own[at]!)) })),
  };
}
