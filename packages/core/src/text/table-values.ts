/** The values of cells, as programs and spreadsheets of any locale write them. Each parser refuses what is ambiguous. */

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** 1,048,576 or 1.048.576 or 1 048 576, and perhaps a fraction of zeros. */
const GROUPED = /^([1-9]\d{0,2}([,.'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,]0+)?$/;
const BOTH_WAYS = /^\d+[.,]000$/;

/** Letters and digits only, in lower case: `Is Read Op` and `is_read_op` are one name. */
export function looseName(text: string): string {
  return text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

/** Parses a finite number. A comma is read as the decimal mark, since these columns stay far below 1,000. */
export function parseDecimal(text: string): number | undefined {
  const plain = text.replace(',', '.').replaceAll('−', '-');
  const value = DECIMAL.test(plain) ? Number(plain) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

/** A whole number from 0 on. `4.096` can only be 4096, but `4.000` is 4 or 4000 and is refused. */
export function parseWhole(text: string): number | undefined {
  if (BOTH_WAYS.test(text) && Number.parseInt(text) !== 0) return undefined;
  const grouped = GROUPED.exec(text)?.[1];
  const value = grouped ? Number(grouped.replace(/\D/g, '')) : parseDecimal(text);
  return value !== undefined && Number.isSafeInteger(value) && value >= 0 ? value : undefined;
}

/** A cell's text for a message. */
export function quoteCell(text: string): string {
  return text === '' ? 'an empty cell' : `"${text.length > 40 ? `${text.slice(0, 40)}…` : text}"`;
}
