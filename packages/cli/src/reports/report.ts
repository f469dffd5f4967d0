import { summarizeProfiles } from '@iofs-ts/analysis/summarize';
import { renderJson } from '@iofs-ts/report/json';
import { renderReport, textOptions } from '@iofs-ts/report/text';
import { print } from './output.ts';

export interface ReportFlags {
  json?: boolean;
}

export function report(paths: string[], flags: ReportFlags): void {
  const summary = summarizeProfiles(paths);
  print(flags.json ? renderJson(summary) : renderReport(summary, textOptions(process.stdout)));
}
