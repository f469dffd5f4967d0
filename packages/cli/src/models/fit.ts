import { statSync } from 'node:fs';
import { fitModel } from '@iofs-ts/analysis/fit/fit';
import type { ModelForm } from '@iofs-ts/analysis/fit/forms';
import { readRawData } from '@iofs-ts/analysis/fit/raw-data';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { writeModel } from '@iofs-ts/core/model/file';
import { say } from '@iofs-ts/core/text/say';

export interface FitFlags {
  output: string;
  model: ModelForm;
}

function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [statSync(first), statSync(second)];
    return a.isFile() && a.dev === b.dev && a.ino === b.ino;
  } catch {
    return false;
  }
}

export function fit(raw: string, { output, model: form }: FitFlags): void {
  if (isSameFile(raw, output)) {
    const message = `the model would replace the raw data ${raw}: give -o another name`;
    throw new IofsError('output-is-input', message, { exitCode: EXIT_USAGE });
  }
  const all = readRawData(raw);
  writeModel(output, fitModel(all, form));
  const calls = all.reduce((count, series) => count + series.seconds.length, 0);
  say(`wrote ${output}: a ${form} model from ${calls} calls; use it with --classificationfile`);
}
