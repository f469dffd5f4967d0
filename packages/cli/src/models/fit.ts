import { fitModel } from '@iofs-ts/analysis/fit/fit';
import type { ModelForm } from '@iofs-ts/analysis/fit/forms';
import { readRawData } from '@iofs-ts/analysis/fit/raw-data';
import { guardOutputs } from '@iofs-ts/core/output/guard';
import { writeModel } from '@iofs-ts/core/model/file';
import { say } from '@iofs-ts/core/text/say';

export interface FitFlags {
  output: string;
  model: ModelForm;
}

export function fit(raw: string, { output, model: form }: FitFlags): void {
  const all = readRawData(raw);
  const model = fitModel(all, form);
  guardOutputs([{ kind: 'model', path: output, flag: '-o' }], [raw]);
  writeModel(output, model);
  const calls = all.reduce((count, series) => count + series.seconds.length, 0);
  say(`wrote ${output}: a ${form} model from ${calls} calls; use it with --classificationfile`);
}
