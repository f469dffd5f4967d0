import { newestProfile } from '@iofs-ts/analysis/load/find-profiles';
import type { Narrowing } from '@iofs-ts/analysis/load/narrow';
import { summarize } from '@iofs-ts/analysis/load/summarize';
import { renderHtml } from '@iofs-ts/report/html';
import { renderJson } from '@iofs-ts/report/json';
import { renderReport, textOptions } from '@iofs-ts/report/text';
import { withTop } from '@iofs-ts/report/top';
import { print, say } from '@iofs-ts/core/text/say';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { checkWritable, guardOutputs } from '@iofs-ts/core/output/guard';
import { writeOutput } from '@iofs-ts/core/output/write';
import { hasServiceProfiles, serviceProfiles } from './service-profiles.ts';

export interface ReportFlags extends Narrowing {
  by?: 'program' | 'task';
  top?: number;
  json?: boolean;
  html?: string;
  service?: boolean;
}

function newestHere(): string {
  const path = newestProfile('.');
  if (path === undefined && hasServiceProfiles()) {
    say(`there is no profile in this directory, so these are the service's, in ${serviceProfiles([])}`);
    return serviceProfiles([]);
  }
  if (path === undefined) {
    const message = 'there is no profile in this directory: name one, or make one with `iofs run`';
    throw new IofsError('no-profiles', message, { exitCode: EXIT_USAGE });
  }
  say(`the newest profile here is ${path}`);
  return path;
}

export function report(given: string[], { json, html, by, top, service, ...narrowing }: ReportFlags): void {
  if ((narrowing.from ?? 0) >= (narrowing.to ?? Infinity)) {
    throw new IofsError('empty-span', '--to must be later than --from', { exitCode: EXIT_USAGE });
  }
  const page = { kind: 'page', path: html, flag: '--html' } as const;
  // The output is checked first, since a large job takes a while to read.
  guardOutputs([page], given);
  checkWritable(page);
  const paths = service ? [serviceProfiles(given)] : given.length > 0 ? given : [newestHere()];
  const whole = summarize(paths, Object.keys(narrowing).length > 0 ? narrowing : undefined);
  const summary = top === undefined ? whole : withTop(whole, top);
  summary.view.by = by;
  if (html !== undefined) {
    writeOutput({ ...page, path: html }, [renderHtml(summary, { quoteSources: true })]);
    if (!json) for (const notice of summary.notices) say(notice);
    say(`wrote ${html}`);
  }
  if (json) print(renderJson(summary));
  else if (html === undefined) print(renderReport(summary, textOptions(process.stdout)));
}
