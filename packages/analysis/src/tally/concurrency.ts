/** How many processes spent their I/O time side by side. The run waits for the slowest of those, and not for their sum. */
import { sum } from '../summary/activity.ts';

/** More than this many add little to the estimate, and each is compared with all others. */
const MAX_COMPARED = 512;

/** A process's time in I/O, and the intervals in which it made its first and its last call. */
export interface Span {
  seconds: number;
  first: { startMs: number; endMs: number };
  last: { startMs: number; endMs: number };
}

/** `spans` are the busiest first. Processes that were seen within one interval only may have taken turns. */
export function concurrencyOf(spans: Span[]): number {
  const lasting = spans.filter(({ first, last }) => first.endMs <= last.startMs).slice(0, MAX_COMPARED);
  const rate = ({ seconds, first, last }: Span): number => seconds / (last.endMs - first.startMs);
  const overlapped = sum(lasting, (span) => {
    const midMs = (span.first.endMs + span.last.startMs) / 2;
    const rates = lasting.filter(({ first, last }) => first.endMs <= midMs && midMs <= last.startMs).map(rate);
    return span.seconds > 0 ? span.seconds * (1 - Math.max(...rates) / sum(rates, Number)) : 0;
  });
  const all = sum(spans, ({ seconds }) => seconds);
  return all > 0 ? Math.round((100 * all) / (all - overlapped)) / 100 : 1;
}
