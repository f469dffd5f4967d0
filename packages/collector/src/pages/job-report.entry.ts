/** A helper process: writes the report on one profile to its stdout. */
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { renderHtml } from '@iofs-ts/report/html';

const summary = summarizeProfiles([process.argv[2]!]);
process.stdout.write(renderHtml(summary, { back: { href: '../jobs', text: '← Jobs' } }));
