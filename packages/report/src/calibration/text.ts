import { SCENARIOS } from '@iofs-ts/core/model/classifier';
import { paint, paragraphs, table, type TextOptions, wrap } from '../terminal/layout.ts';
import { alikeSentence, type Calibration, CONFUSION_HEAD, percent, scoreTitle, sourceSentence } from './calibration.ts';

export function renderCalibrationText(calibration: Calibration, options: TextOptions): string {
  const blocks = calibration.scores.map((score) => {
    const rows = score.confusion.map((shares, at) => [SCENARIOS[at]!, ...shares.map(percent)]);
    return [
      ...wrap(`${scoreTitle(score)}. Each row shows what the calls of one class were taken for:`, options.width).map(
        (line) => paint(line, 'bold', options),
      ),
      ...table(CONFUSION_HEAD, rows, options),
      ...wrap(alikeSentence(score), options.width),
    ];
  });
  return paragraphs([...blocks, wrap(sourceSentence(calibration), options.width)]);
}
