/** Writes a budget. Its columns have fixed widths and its rows a fixed order, so that a change makes a small diff. */
import { type Budget, BUDGET_VERSION, keyOf, type Row, SIZED_CALLS } from './budget.ts';

function columns(call: string, calls: string, bytes: string, files: string): string {
  return `${call.padEnd(10)} ${calls.padStart(9)} ${bytes.padStart(13)}  ${files}`;
}

const TITLE =
  '# The I/O that `iofs check` allows. --update rewrites the counts, and keeps your settings and wildcards.';
const HEADING = columns('# call', 'calls', 'bytes', 'files');

export function isOwnComment(line: string): boolean {
  const letters = (text: string): string => text.replace(/\s/g, '').toLowerCase();
  return [TITLE, HEADING].some((own) => letters(own) === letters(line));
}

/** Not by locale, which differs between users. */
function byFilesThenCall(a: Row, b: Row): number {
  return (a.pattern === b.pattern ? a.call < b.call : a.pattern < b.pattern) ? -1 : 1;
}

export function formatBudget({ tolerancePercent, slack, ignored, allowedUnseen, rows, comments }: Budget): string {
  const commentsAt = (key: string): string[] => comments.get(key) ?? [];
  const settings = Object.entries({
    version: [BUDGET_VERSION],
    tolerance: [`${tolerancePercent}%`],
    'slack-calls': [slack.calls],
    'slack-bytes': [slack.bytes],
    ignore: ignored,
    'allow-unseen': allowedUnseen,
  }).flatMap(([name, values]) => [...commentsAt(name), ...values.map((value) => `${name} = ${value}`)]);
  const table = rows.toSorted(byFilesThenCall).flatMap((row) => {
    const bytes = SIZED_CALLS.includes(row.call) ? String(row.bytes) : '-';
    return [...commentsAt(keyOf(row)), columns(row.call, String(row.calls), bytes, row.pattern)];
  });
  return [TITLE, ...settings, '', HEADING, ...table, ...commentsAt(''), ''].join('\n');
}
