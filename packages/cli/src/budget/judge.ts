/** Sets a run's calls against the rows of a budget. */
import { sum } from '@iofs-ts/analysis/summary/activity';
import type { Amount, Budget, Row } from './budget.ts';
import { EVERY_FILE, Matcher } from './matcher.ts';
import type { Use } from './usage.ts';

export interface Account {
  call: string;
  /** The row's pattern, or which files of that call the account is of. */
  files: { pattern: string } | 'unlisted' | 'all';
  allowed: Amount;
  used: Amount;
  uses: Use[];
}

export interface Judgement {
  /** The worst first. */
  over: Account[];
  under: Account[];
}

export const MEASURES = ['calls', 'bytes'] as const;

export function totalOf(amounts: Amount[]): Amount {
  return { calls: sum(amounts, ({ calls }) => calls), bytes: sum(amounts, ({ bytes }) => bytes) };
}

export function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** The uses of one call, by the pattern of the row that each belongs to. */
export function byPattern(uses: Use[], rows: Row[]): Map<string | undefined, Use[]> {
  const matcher = new Matcher(rows.map(({ pattern }) => pattern));
  const catchAll = rows.find(({ pattern }) => pattern === EVERY_FILE)?.pattern;
  return groupBy(uses, ({ name }) => (name ? matcher.find(name.spellings) : catchAll));
}

function margin({ tolerancePercent, slack }: Budget, allowed: Amount, measure: keyof Amount): number {
  return (allowed[measure] * tolerancePercent) / 100 + slack[measure];
}

export function judge(budget: Budget, usage: Use[]): Judgement {
  const differs = ({ allowed, used }: Account, sign: number): boolean =>
    MEASURES.some((measure) => sign * (used[measure] - allowed[measure]) > margin(budget, allowed, measure));
  const judgement: Judgement = { over: [], under: [] };
  for (const call of new Set([...budget.rows, ...usage].map((each) => each.call))) {
    const rows = budget.rows.filter((row) => row.call === call);
    const all = usage.filter((use) => use.call === call);
    const groups = byPattern(all, rows);
    const account = (files: Account['files'], allowed: Amount[], uses: Use[] = []): Account => {
      return { call, files, allowed: totalOf(allowed), used: totalOf(uses), uses };
    };
    const unlisted = groups.get(undefined) ?? [];
    const named = unlisted.filter(({ name }) => name);
    const accounts = rows.map((row) => account({ pattern: row.pattern }, [row], groups.get(row.pattern)));
    const over = [...accounts, account('unlisted', [], named)].filter((each) => differs(each, 1));
    // Calls on unnamed files may belong to any row, which then only seems to have shrunk.
    const under = named.length < unlisted.length ? [] : accounts.filter((each) => differs(each, -1));
    // One more call on each of many files is within the slack of every row.
    const total = account('all', rows, all);
    judgement.over.push(...(over.length === 0 && differs(total, 1) ? [total] : over));
    judgement.under.push(...(under.length === 0 && differs(total, -1) ? [total] : under));
  }
  const change = ({ allowed, used }: Account): number => Math.abs(used.calls - allowed.calls);
  for (const accounts of [judgement.over, judgement.under]) accounts.sort((a, b) => change(b) - change(a));
  return judgement;
}
