import { formatEstimate } from '@iofs-ts/analysis/format/units';
import { printable } from '@iofs-ts/core/text/printable';
import { say, writeStderr } from '@iofs-ts/core/text/say';
import { terminalColumns } from '@iofs-ts/linux/processes';

const CLEAR_LINE = '\r\x1b[K';

/** On a terminal, one line that changes with each run. In a log, one line for each round. */
export function showProgress(round: number, label: string, startsRound: boolean, least: number, most: number): void {
  const [from, to] = [least, most].map(formatEstimate);
  const left = from === to ? `about ${to} left` : `${from} to ${to} left`;
  const columns = terminalColumns(2);
  if (columns === undefined) return startsRound ? say(`round ${round}: ${left}`) : undefined;
  writeStderr(CLEAR_LINE + printable(`iofs: round ${round}, ${left}: ${label}`).slice(0, (columns || 80) - 1));
}

export function clearProgress(): void {
  if (terminalColumns(2) !== undefined) writeStderr(CLEAR_LINE);
}
