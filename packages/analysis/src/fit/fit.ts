import { DIRECTIONS, type ModelRow } from '@iofs-ts/core/batch';
import { IofsError } from '@iofs-ts/core/errors';
import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import type { ModelForm } from './forms.ts';
import { fitConstantLinear, fitLinear } from './lines.ts';
import { fitPiecewise } from './piecewise.ts';
import { describeSeries, type LatencySeries, seriesOf } from './series.ts';

/** Fewer calls than this have no density worth the name. */
export const MIN_SAMPLES = 10;

const FITTERS: Record<ModelForm, (all: readonly LatencySeries[]) => ModelRow[]> = {
  'constant-linear': fitConstantLinear,
  linear: fitLinear,
  piecewise: fitPiecewise,
};

function checkComplete(all: readonly LatencySeries[]): void {
  const absent = SCENARIOS.flatMap((scenario) =>
    DIRECTIONS.filter((direction) => seriesOf(all, scenario, direction).length === 0).map(
      (direction) => `${scenario} ${direction}s`,
    ),
  );
  if (absent.length > 0) {
    const needs = 'a model needs reads and writes of all four scenarios';
    throw new IofsError('scenario-missing', `the raw data is missing ${absent.join(', ')}: ${needs}`);
  }
}

function checkSamples(series: LatencySeries): void {
  const { seconds } = series;
  if (seconds.length < MIN_SAMPLES) {
    const problem = `have too few samples (${seconds.length})`;
    throw new IofsError('too-few-samples', `${describeSeries(series)} ${problem}: measure at least ${MIN_SAMPLES}`);
  }
  if (seconds.every((value) => value === seconds[0])) {
    const cure = 'constant times have no density; use a finer clock, or save more decimals';
    throw new IofsError('constant-samples', `${describeSeries(series)} all took ${seconds[0]} s: ${cure}`);
  }
}

export function fitModel(all: readonly LatencySeries[], form: ModelForm): ModelRow[] {
  checkComplete(all);
  all.forEach(checkSamples);
  return FITTERS[form](all);
}
