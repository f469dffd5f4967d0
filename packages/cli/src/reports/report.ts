import { summarizeProfiles } from '@iofs-ts/analysis/summarize';
import { renderHtml } from '@iofs-ts/report/html';
import { renderJson } from '@iofs-ts/report/json';
import { renderReport, textOptions } from '@iofs-ts/report/text';
import { say } from '@iofs-ts/core/text/say';
import { print, writeOutput } from './output.ts';

export interface ReportFlags {
  json?: boolean;
  html?: string;
}

export function report(paths: string[], { json, html }: ReportFlags): void {
  const summary = summarizeProfiles(paths);
  if (html !== undefined) {
    writeOutput(html, paths, [renderHtml(summary)]);
    if (!json) for (const notice of summary.notices) say(notice);
    say(`wrote ${html} (${summary.mode} mode)`);
  }
  if (json) print(renderJson(summary));
  else if (html === undefined) print(renderReport(summary, textOptions(process.stdout)));
}
