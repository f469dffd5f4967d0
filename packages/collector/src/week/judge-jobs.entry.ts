/** A helper process: reads a list of jobs as JSON, and writes a line for each: its verdict, or `null` if it has none. */
import { readFileSync } from 'node:fs';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { describeError } from '@iofs-ts/core/errors';
import type { StoredJob } from '../jobs/job-index.ts';
import { profilePath } from '../jobs/store.ts';
import { jobVerdictOf, type JobVerdict } from './job-verdict.ts';

function verdictOn(job: StoredJob): JobVerdict | null {
  try {
    return jobVerdictOf(job, summarizeProfiles([profilePath(process.argv[2]!, job.id)]));
  } catch (error) {
    process.stderr.write(`${describeError(error)}\n`);
    return null;
  }
}

async function judgeAll(): Promise<void> {
  for (const job of JSON.parse(readFileSync(0, 'utf8')) as StoredJob[]) {
    const line = `${JSON.stringify(verdictOn(job))}\n`;
    // The line must be out before the next job, which may exhaust the heap.
    await new Promise((resolve) => process.stdout.write(line, resolve));
  }
}

void judgeAll();
