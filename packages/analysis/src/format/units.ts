/** Numbers as people read them. It runs in the browser too, and avoids `Intl`, which is slow to start. */

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

function threeDigits(value: number): string {
  return value >= 100 ? value.toFixed(0) : String(Number(value.toPrecision(3)));
}

export function formatCount(count: number): string {
  return count.toFixed(0).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** Calls a second, of which one long call makes less than one. */
export function formatRate(rate: number): string {
  return rate > 0 && rate < 0.995 ? String(Number(rate.toPrecision(2))) : formatCount(rate);
}

export function formatBytes(bytes: number): string {
  const step = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${step === 0 ? Math.round(bytes) : threeDigits(bytes / 1024 ** step)} ${BYTE_UNITS[step]}`;
}

export function formatSeconds(seconds: number): string {
  if (seconds === 0) return '0 s';
  if (seconds < 0.9995e-6) return `${threeDigits(seconds * 1e9)} ns`;
  if (seconds < 0.9995e-3) return `${threeDigits(seconds * 1e6)} µs`;
  if (seconds < 0.9995) return `${threeDigits(seconds * 1e3)} ms`;
  if (seconds < 120) return `${threeDigits(seconds)} s`;
  return seconds < 7200 ? `${threeDigits(seconds / 60)} min` : `${threeDigits(seconds / 3600)} h`;
}

/** The seconds in the unit that a time is shown in, as far as that is no power of ten. */
export function unitOf(seconds: number): number {
  return seconds < 120 ? 1 : seconds < 7200 ? 60 : 3600;
}

/** An estimate has two digits. */
export function formatEstimate(seconds: number): string {
  const unit = unitOf(seconds);
  return formatSeconds(unit * Number((seconds / unit).toPrecision(2)));
}

/** `0.2 s to 1.4 s`, or `up to 1.4 s` where little is sure. */
export function formatRange({ low, high }: { low: number; high: number }): string {
  const [from, to] = [formatEstimate(low), formatEstimate(high)];
  return low <= high / 20 ? `up to ${to}` : from === to ? `about ${to}` : `${from} to ${to}`;
}

/** Never rounds some to none, or most to all. */
export function formatShare(part: number, whole: number): string {
  const percent = whole > 0 ? (100 * part) / whole : 0;
  if (percent > 0 && percent < 1) return '<1%';
  return percent > 99 && percent < 100 - 1e-9 ? '>99%' : `${formatCount(percent)}%`;
}

/** `1 file`, `2,000 files` */
export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${Math.round(count) === 1 ? one : many}`;
}

/** `a, b and 3 more` */
export function formatList(names: string[], shown: number): string {
  const listed = names.slice(0, shown).join(', ');
  return names.length > shown ? `${listed} and ${formatCount(names.length - shown)} more` : listed;
}
