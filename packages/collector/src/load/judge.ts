/** Runs the rules for the rows that an answer shows, without holding up the batches that arrive meanwhile. */
import { setImmediate as giveWay } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { LiveRow } from './model.ts';

/** How many jobs of a filesystem are judged, and have series of their own in Prometheus. */
export const TOP_JOBS = 50;
/** For one answer. Rows that are not reached keep their last finding, and the next answer goes on with them. */
const BUDGET_MS = 400;
const TURN_MS = 20;

/** `lists` has each filesystem's rows, heaviest first. The first of every list is judged before any second. */
export async function judgeRows(lists: LiveRow[][], nowMs: number, log: Logger): Promise<void> {
  const startMs = performance.now();
  let turnMs = startMs;
  for (let place = 0; place < TOP_JOBS; place++) {
    for (const row of lists.flatMap((rows) => rows[place] ?? [])) {
      if (!row.samples.needsJudging(nowMs)) continue;
      try {
        row.samples.judge(row.job, row.mountPoint, nowMs);
      } catch (error) {
        // One job's odd figures must not take the page away from everybody.
        log.warn({ err: error, job: row.job.id }, 'the findings of a running job could not be worked out');
      }
      // An administrator comes for the heaviest jobs, so on a busy machine those may take longer.
      if (performance.now() - startMs > (place === 0 ? 2 : 1) * BUDGET_MS) return;
      if (performance.now() - turnMs > TURN_MS) turnMs = await giveWay().then(() => performance.now());
    }
  }
}
