/** What the user reads at the end of a run. */
import { terminalColumns } from '@iofs-ts/linux/processes';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import type { Summary } from '@iofs-ts/analysis/summary';
import { writeOutput } from '@iofs-ts/core/output/write';
import { renderRunSummary, textOptions } from '@iofs-ts/report/text';

export { summarizeProfiles };

/** The summary as text, laid out for the descriptor that it will be written to. */
export function summaryText(summary: Summary, fd: number): string {
  const columns = terminalColumns(fd);
  return renderRunSummary(summary, textOptions({ isTTY: columns !== undefined, columns: columns || undefined }));
}

export async function writeHtml(summary: Summary, path: string): Promise<void> {
  const { renderHtml } = await import('@iofs-ts/report/html');
  writeOutput({ kind: 'page', path, flag: '--html' }, [renderHtml(summary, { quoteSources: true })]);
}
