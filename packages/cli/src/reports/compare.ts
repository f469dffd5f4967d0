import { summarize } from '@iofs-ts/analysis/load/summarize';
import { compareRuns } from '@iofs-ts/analysis/verdict/compare';
import { renderComparison } from '@iofs-ts/report/comparison';
import { toJson } from '@iofs-ts/report/json';
import { textOptions } from '@iofs-ts/report/text';
import { print } from '@iofs-ts/core/text/say';

export function compare(before: string, after: string, { json }: { json?: boolean }): void {
  const comparison = compareRuns(summarize([before]), summarize([after]));
  print(json ? toJson(comparison) : renderComparison(comparison, [before, after], textOptions(process.stdout)));
}
