/** The result of a check, as text and as Markdown. */
import { relative } from 'node:path';
import { isInside } from '@iofs-ts/analysis/coverage/commands';
import { formatCount, formatList, plural } from '@iofs-ts/analysis/format/units';
import type { SiteRow } from '@iofs-ts/core/details';
import { isOperationName } from '@iofs-ts/core/operations';
import { printable } from '@iofs-ts/core/text/printable';
import { callOf } from './budget.ts';
import { type Account, groupBy, type Judgement, MEASURES } from './judge.ts';

const MAX_ACCOUNTS = 12;
const SHOWN_FILES = 3;
const SHOWN_SITES = 2;
/** A line with a smaller share of the sampled calls is not blamed. */
const MIN_SITE_SHARE = 0.15;
/** The agent names only 16 files for each stack, so an account with many files also takes the row of the rest. */
const MANY_FILES = 8;

export interface Result extends Judgement {
  budgetPath: string;
  /** Why the counts may be too low. */
  gaps: string[];
  sampledCalls: SiteRow[];
  directory: string;
}

function sitesOf({ call, uses }: Account, { sampledCalls, directory }: Result): string[] {
  const paths = new Set(uses.map(({ path }) => path ?? null));
  if (paths.size >= MANY_FILES) paths.add(null);
  const rows = sampledCalls.filter(
    ({ operation, path }) => isOperationName(operation) && callOf(operation) === call && paths.has(path),
  );
  const placeOf = ({ stack: [frame] }: SiteRow): string => {
    const { file, line, function: name } = frame ?? {};
    const source = file && `${isInside(file, [directory]) ? relative(directory, file) : file}:${line}`;
    return [source, name].filter(Boolean).join(' in ');
  };
  const callsIn = (some: SiteRow[]): number => some.reduce((calls, { count }) => calls + count, 0);
  const least = MIN_SITE_SHARE * callsIn(rows);
  return [...groupBy(rows, placeOf)]
    .filter(([place, some]) => place !== '' && callsIn(some) >= least)
    .sort(([, a], [, b]) => callsIn(b) - callsIn(a))
    .slice(0, SHOWN_SITES)
    .map(([place]) => place);
}

function filesOf({ files, uses }: Account): string {
  const busiest = uses.toSorted((a, b) => b.calls - a.calls).flatMap(({ name }) => name?.shown ?? []);
  const names = formatList(busiest, SHOWN_FILES);
  const label = files === 'all' ? 'all files together' : files === 'unlisted' ? 'not in the budget' : files.pattern;
  return names === '' || names === label ? label : files === 'unlisted' ? `${names} (${label})` : `${label} (${names})`;
}

function changeOf({ allowed, used }: Account): string {
  return MEASURES.filter((measure) => used[measure] !== allowed[measure])
    .map((measure) => `${formatCount(allowed[measure])} → ${plural(used[measure], measure.slice(0, -1))}`)
    .join(', ');
}

export function hasFailed({ over, gaps }: Result): boolean {
  return over.length > 0 || gaps.length > 0;
}

interface Wording {
  headline: string;
  rows: { call: string; change: string; files: string; sites: string[] }[];
  notes: string[];
}

function wordingOf(result: Result): Wording {
  const { over, under, gaps } = result;
  const accounts = hasFailed(result) ? over : under;
  const rows = accounts.slice(0, MAX_ACCOUNTS).map((account) => {
    const sites = over.length > 0 ? sitesOf(account, result) : [];
    return { call: account.call, change: changeOf(account), files: filesOf(account), sites };
  });
  const notes = [
    accounts.length > rows.length && `${plural(accounts.length - rows.length, 'more row')} changed.`,
    over.length > 0 && 'If this is meant, run the check with --update, and commit the budget.',
    !hasFailed(result) && under.length > 0 && 'The run did less I/O. To keep the gain, run the check with --update.',
  ].filter((note) => note !== false);
  const unseen = gaps.length > 0 ? 'Some I/O was not seen, so the run cannot pass' : 'Within';
  return { headline: `${over.length > 0 ? 'Over' : unseen} the budget`, rows, notes };
}

export function resultAsText(result: Result): string {
  const { headline, rows, notes } = wordingOf(result);
  const details = rows.flatMap(({ call, change, files, sites }) => [
    `  ${call}: ${change}`,
    `    on ${files}`,
    ...sites.map((site) => `    at ${site}`),
  ]);
  const lines = [`iofs: ${headline} ${result.budgetPath}`, ...details, ...result.gaps, ...notes];
  return `${lines.map(printable).join('\n')}\n`;
}

/** In a code span, a name cannot become a link, a mention or HTML. A table still ends its cell at a bare `|`. */
function code(text: string): string {
  const fence = '`'.repeat(Math.max(0, ...(text.match(/`+/g) ?? []).map(({ length }) => length)) + 1);
  const pad = fence.length > 1 ? ' ' : '';
  return fence + pad + printable(text).replace(/\\*\|/g, '\\|') + pad + fence;
}

export function resultAsMarkdown(result: Result): string {
  const { headline, rows, notes } = wordingOf(result);
  const table = rows.map(
    ({ call, change, files, sites }) => `| ${call} | ${change} | ${code(files)} | ${sites.map(code).join(', ')} |`,
  );
  const blocks = [
    `### I/O: ${headline} ${code(result.budgetPath)}`,
    table.length > 0 && ['| call | budget → this run | files | source |', '|---|---|---|---|', ...table].join('\n'),
    result.gaps.map((gap) => `- ${code(gap)}`).join('\n'),
    notes.join(' '),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n\n`;
}
