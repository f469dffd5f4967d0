import type { SummaryView } from '@iofs-ts/analysis/summary';
import { detailSections } from '../details.ts';
import { clip, paint, wrap, type TextOptions } from './layout.ts';

/** A block for the layers, and one for the stripes. */
export function detailBlocks(summary: SummaryView, options: TextOptions): string[][] {
  return detailSections(summary).map(([, title, facts, more]) => [
    paint(title, 'bold', options),
    ...facts.flatMap(([path, texts]) => [
      clip(path, options.width, 'end'),
      ...texts.flatMap((text) => wrap(text, options.width, '  ')),
    ]),
    ...(more ? wrap(more, options.width, '') : []),
  ]);
}
