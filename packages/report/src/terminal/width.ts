/** How many cells of a terminal a text takes. */
import type stringWidth from 'string-width';

/** Latin letters and the signs of our own sentences: one cell and one code unit each. */
const PLAIN = /^[ -~®-\u02ff°µ·–…→▁-█]*$/;

/** `string-width` and `Intl` take 10 ms to load, which would delay every summary. Few names need them. */
export function widthOf(text: string): number {
  return PLAIN.test(text) ? text.length : (require('string-width') as { default: typeof stringWidth }).default(text);
}

/** The pieces that a text may be cut between: a letter with its accents, or a whole emoji. */
export function graphemesOf(text: string): string[] {
  return PLAIN.test(text) ? text.split('') : Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
}
