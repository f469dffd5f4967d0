import { newestProfile } from '@iofs-ts/analysis/load/find-profiles';
import { summarize } from '@iofs-ts/analysis/load/summarize';
import { renderHtml } from '@iofs-ts/report/html';
import { renderJson } from '@iofs-ts/report/json';
import { renderReport, textOptions } from '@iofs-ts/report/text';
import { print, say } from '@iofs-ts/core/text/say';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { checkWritable, guardOutputs } from '@iofs-ts/core/output/guard';
import { writeOutput } from '@iofs-ts/core/output/write';

export interface ReportFlags {
  json?: boolean;
  html?: string;
}

function newestHere(): string {
  const path = newestProfile('.');
  if (path === undefined) {
    const message = 'there is no profile in this directory: name one, or make one with `iofs run`';
    throw new IofsError('no-profiles', message, { exitCode: EXIT_USAGE });
  }
  say(`the newest profile here is ${path}`);
  return path;
}

export function report(given: string[], { json, html }: ReportFlags): void {
  const page = { kind: 'page', path: html, flag: '--html' } as const;
  // The output is checked first, since a large job takes a while to read.
  guardOutputs([page], given);
  checkWritable(page);
  const paths = given.length > 0 ? given : [newestHere()];
  const summary = summarize(paths);
  if (html !== undefined) {
    writeOutput({ ...page, path: html }, [renderHtml(summary, { quoteSources: true })]);
    if (!json) for (const notice of summary.notices) say(notice);
    say(`wrote ${html} (${summary.darshan ? 'from Darshan' : `${summary.mode} mode`})`);
  }
  if (json) print(renderJson(summary));
  else if (html === undefined) print(renderReport(summary, textOptions(process.stdout)));
}
