import { compareRuns } from '@iofs-ts/analysis/compare';
import { summarizeLogsOrProfiles } from '@iofs-ts/analysis/darshan/summarize-logs';
import { renderComparison } from '@iofs-ts/report/comparison';
import { toJson } from '@iofs-ts/report/json';
import { textOptions } from '@iofs-ts/report/text';
import { print } from '@iofs-ts/core/text/say';

export function compare(before: string, after: string, { json }: { json?: boolean }): void {
  const comparison = compareRuns(summarizeLogsOrProfiles([before]), summarizeLogsOrProfiles([after]));
  print(json ? toJson(comparison) : renderComparison(comparison, [before, after], textOptions(process.stdout)));
}
