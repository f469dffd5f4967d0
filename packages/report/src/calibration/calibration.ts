/** The result of a calibration, and the sentences about it that the terminal and the page share. */
import { PREDICTIONS, type Score } from '@iofs-ts/analysis/fit/score';
import type { LatencySeries } from '@iofs-ts/analysis/fit/series';
import { formatCount } from '@iofs-ts/analysis/format/units';
import type { ModelRow } from '@iofs-ts/core/batch';

export interface Calibration {
  directory: string;
  filesystem: string;
  form: string;
  model: ModelRow[];
  /** The calls that the model was fitted to. */
  fitted: LatencySeries[];
  /** On the held-out calls: reads, then writes. */
  scores: Score[];
  /** See `scoreSources`. */
  sourceAccuracy: number | undefined;
}

export const percent = (share: number): string => `${Math.round(share * 100)}%`;

export const CONFUSION_HEAD = ['really \\ named', ...PREDICTIONS];

export function scoreTitle({ direction, accuracy, calls }: Score): string {
  const name = direction === 'read' ? 'Reads' : 'Writes';
  return `${name}: ${percent(accuracy)} of ${formatCount(calls)} new calls got the right class (guessing would get 25%)`;
}

export function alikeSentence({ alike }: Score): string {
  if (alike.length === 0) return 'This filesystem tells all four classes apart.';
  return `This filesystem cannot tell apart: ${alike.map((pair) => pair.join(' and ')).join('; ')}.`;
}

export function sourceSentence({ sourceAccuracy }: Calibration): string {
  return sourceAccuracy === undefined
    ? 'Cache or storage: this model cannot tell, so reports will not say.'
    : `Cache or storage: right for ${percent(sourceAccuracy)} of the new cached and uncached reads.`;
}
