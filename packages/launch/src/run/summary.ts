/** What the user reads at the end of a run. */
import { terminalColumns } from '@iofs-ts/linux/processes';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import type { Summary } from '@iofs-ts/analysis/summary';
import { hasFix } from '@iofs-ts/core/fixes';
import { writeOutput } from '@iofs-ts/core/output/write';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { renderRunSummary, textOptions } from '@iofs-ts/report/text';

export { summarizeProfiles };

/** The summary as text, laid out for the descriptor that it will be written to. */
export function summaryText(summary: Summary, fd: number): string {
  const columns = terminalColumns(fd);
  return renderRunSummary(summary, textOptions({ isTTY: columns !== undefined, columns: columns || undefined }));
}

const LONGEST_COMMAND = 200;
/** The summary often ends in a job's log, which others may read. */
const MAY_BE_SECRET = /passw|secret|token|key|auth|:\/\/[^/]*@/i;

/** The line that leads to `iofs try`, where it has a fix for a finding that matters and would not refuse the program. */
export function trialOffer({ findings, unseen = [], operations }: Summary, words: string[]): string | undefined {
  if (unseen.length > 0 || !findings.some(({ id, severity }) => severity !== 'info' && hasFix(id))) return undefined;
  const line = words.map(quoted).join(' ');
  const command = line.length > LONGEST_COMMAND || MAY_BE_SECRET.test(line) ? `${quoted(words[0]!)} …` : line;
  return `to measure ${operations.write ? 'a fix, move the output away and run' : 'what a fix wins'}: iofs try -- ${command}`;
}

export async function writeHtml(summary: Summary, path: string): Promise<void> {
  const { renderHtml } = await import('@iofs-ts/report/html');
  writeOutput({ kind: 'page', path, flag: '--html' }, [renderHtml(summary, { quoteSources: true })]);
}
