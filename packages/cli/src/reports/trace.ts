import { plural } from '@iofs-ts/analysis/format/units';
import { convertTrace } from '@iofs-ts/report/perfetto';
import { say } from '@iofs-ts/core/text/say';
import { writeOutput } from '@iofs-ts/core/output/write';

export function trace(path: string, { output = `${path.replace(/\.csv$/i, '')}.json` }: { output?: string }): void {
  const { chunks, calls, notices } = convertTrace(path);
  writeOutput({ kind: 'perfetto', path: output, flag: '-o' }, chunks, [path]);
  for (const notice of notices) say(notice);
  say(`wrote ${plural(calls, 'call')} to ${output}: open it at https://ui.perfetto.dev`);
}
