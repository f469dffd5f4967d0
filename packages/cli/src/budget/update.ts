/** Makes a budget's rows from a run. */
import { dirname } from 'node:path';
import type { Row } from './budget.ts';
import { byPattern, groupBy, totalOf } from './judge.ts';
import { EVERY_FILE } from './matcher.ts';
import type { Use } from './usage.ts';

/** A directory with more patterns than this gets one wildcard, which keeps the budget small. */
const MAX_PATTERNS = 16;

/** For each pattern, itself or the wildcard that stands for it. */
function condensed(patterns: string[]): Map<string, string> {
  const result = new Map(patterns.map((pattern) => [pattern, pattern]));
  const deepest = patterns.reduce((most, pattern) => Math.max(most, pattern.split('/').length), 0);
  for (let depth = deepest - 1; depth >= 0; depth--) {
    const directoryOf = (pattern: string): string => pattern.split('/').slice(0, depth).join('/');
    const below = patterns.filter((pattern) =>
      depth > 0 ? pattern.split('/').length > depth : dirname(pattern) === '.',
    );
    for (const [directory, members] of groupBy(below, directoryOf)) {
      if (new Set(members.map((pattern) => result.get(pattern))).size <= MAX_PATTERNS) continue;
      for (const pattern of members) result.set(pattern, depth > 0 ? `${directory}/**` : '*');
    }
  }
  return result;
}

/** A file stays with the earlier row that it belongs to, so the patterns that the user wrote are kept. */
export function updatedRows(earlier: Row[], usage: Use[]): Row[] {
  return [...groupBy(usage, ({ call }) => call)].flatMap(([call, uses]) => {
    // Which files the agent leaves unnamed differs from run to run, so only the sum is steady.
    if (uses.some(({ name }) => !name)) return [{ call, pattern: EVERY_FILE, ...totalOf(uses) }];
    const rows = earlier.filter((row) => row.call === call);
    const unlisted = byPattern(uses, rows).get(undefined) ?? [];
    const added = new Set(condensed([...new Set(unlisted.map(({ name }) => name!.pattern))]).values());
    // The files are sorted into the rows once more, exactly as a check will do it.
    const all = [...rows, ...[...added].map((pattern) => ({ call, pattern, calls: 0, bytes: 0 }))];
    return [...byPattern(uses, all)].map(([pattern, group]) => ({ call, pattern: pattern!, ...totalOf(group) }));
  });
}
