/** Runs the rules for the rows that an answer shows, without holding up the batches that arrive meanwhile. */
import { execFile } from 'node:child_process';
import { setImmediate as giveWay } from 'node:timers/promises';
import { encodeValue } from '@iofs-ts/core/codec';
import type { Logger } from 'pino';
import { HELPER_ENV, helperArguments } from '../helper-process.ts';
import type { LoadFinding } from './finding.ts';
import type { LiveRow } from './model.ts';
import { worstFinding } from './worst-finding.ts';

/** How many jobs of a filesystem are judged, and have series of their own in Prometheus. */
export const TOP_JOBS = 50;
/** For one answer. Rows that are not reached keep their last finding, and the next answer goes on with them. */
const BUDGET_MS = 400;
const TURN_MS = 20;
const HELPER_TIMEOUT_MS = 30_000;
const FAILURE = 'the findings of a running job could not be worked out';

let isHelperBusy = false;

export function judgeHere({ samples, job, mountPoint }: LiveRow, nowMs: number, log: Logger): void {
  try {
    samples.finding = worstFinding(samples.takeForJudging(job, mountPoint, nowMs));
  } catch (error) {
    // One job's odd figures must not take the page away from everybody.
    log.warn({ err: error, job: job.id }, FAILURE);
  }
}

/** No answer waits for it: a later one has the finding. One helper runs at a time, and other rows wait their turn. */
function judgeInHelper({ samples, job, mountPoint }: LiveRow, nowMs: number, log: Logger): void {
  if (isHelperBusy) return;
  const options = { env: HELPER_ENV, timeout: HELPER_TIMEOUT_MS };
  const helper = execFile(process.execPath, helperArguments('judge-samples'), options, (error, answer) => {
    isHelperBusy = false;
    if (error) log.warn({ err: error, job: job.id }, FAILURE);
    else samples.finding = JSON.parse(answer) as LoadFinding | null;
  });
  isHelperBusy = true;
  // A helper that ends without reading is reported above.
  helper.stdin?.on('error', () => {}).end(encodeValue(samples.takeForJudging(job, mountPoint, nowMs)));
}

/** `lists` has each filesystem's rows, heaviest first. The first of every list is judged before any second. */
export async function judgeRows(lists: LiveRow[][], nowMs: number, log: Logger): Promise<void> {
  const startMs = performance.now();
  let turnMs = startMs;
  for (let place = 0; place < TOP_JOBS; place++) {
    for (const row of lists.flatMap((rows) => rows[place] ?? [])) {
      if (!row.samples.needsJudging(nowMs)) continue;
      if (row.samples.areLarge) judgeInHelper(row, nowMs, log);
      else judgeHere(row, nowMs, log);
      // An administrator comes for the heaviest jobs, so on a busy machine those may take longer.
      if (performance.now() - startMs > (place === 0 ? 2 : 1) * BUDGET_MS) return;
      if (performance.now() - turnMs > TURN_MS) turnMs = await giveWay().then(() => performance.now());
    }
  }
}
