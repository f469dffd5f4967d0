/** What a profile shows of Lustre. Advice on stripes is given only for files that lie there. */
import type { StripeRow } from '@iofs-ts/core/details';
import type { FileSummary, Totals } from '../summary.ts';
import { mainFilesystemOf } from '../summary/filesystems.ts';

/** More stripes than this seldom help, and each makes `open` and `stat` slower. */
const MAX_ADVISED_STRIPES = 16;

export function stripesOf(files: FileSummary[], { stripes = [] }: Totals): StripeRow[] {
  const paths = new Set(files.map(({ path }) => path));
  return stripes.filter(({ path }) => paths.has(path));
}

export function isOnLustre(files: FileSummary[], totals: Totals): boolean {
  return stripesOf(files, totals).length > 0 || mainFilesystemOf(files, totals)?.type === 'lustre';
}

/** One for each of the processes that share a file. */
export function stripeCountFor(processes: number): number {
  return Math.min(MAX_ADVISED_STRIPES, processes);
}
