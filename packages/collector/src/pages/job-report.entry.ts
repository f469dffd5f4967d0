/** A helper process: writes the report on one profile to its stdout. */
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { renderHtml } from '@iofs-ts/report/html';

const [profile, backTo] = process.argv.slice(2);
const back = { href: `../${backTo}`, text: backTo === 'jobs' ? '← Jobs' : '← Last week' };
process.stdout.write(renderHtml(summarizeProfiles([profile!]), { back }));
