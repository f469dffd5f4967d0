// A model of load, on a clock that the tests set.
import { expect } from 'vitest';
import { encodeBatch } from '@iofs-ts/core/codec';
import { judgeHere } from '../../src/load/judge.ts';
import { LOAD_LIMITS, LoadModel } from '../../src/load/model.ts';
import { jobMetrics } from '../../src/load/prometheus.ts';
import { readingOf } from '../../src/load/reading.ts';
import { siteLoad } from '../../src/load/view.ts';
import { recordedLog } from './harness.ts';

export const NOW = Date.UTC(2026, 0, 1, 12, 0, 3);
export const ago = (seconds) => NOW - 1000 * seconds;

export function site(limits = {}) {
  const model = new LoadModel({ ...LOAD_LIMITS, ...limits });
  const { log, lines } = recordedLog();
  const source = { model, hasReport: () => true, log };
  /** Each batch arrives at its end, unless `atMs` says when. */
  const send = (batches, atMs) => {
    for (const batch of batches) model.add(readingOf(batch, encodeBatch(batch)), atMs ?? batch.endMs);
  };
  // On a busy machine one answer may not get to every finding, and the next goes on.
  const load = async (query = {}, atMs = NOW) => {
    for (const row of model.rows()) {
      if (row.samples.needsJudging(atMs)) judgeHere(row, atMs, log);
    }
    const { filesystems } = await siteLoad(source, { by: 'metadata', limit: Infinity, ...query }, atMs);
    expect(lines).toEqual([]);
    return filesystems;
  };
  const jobs = async (...asked) => (await load(...asked))[0]?.jobs ?? [];
  const scrape = async (atMs = NOW, user) => {
    const metrics = await (await jobMetrics(source, user, 'https://c', atMs)).getMetricsAsJSON();
    return Object.fromEntries(metrics.map(({ name, values }) => [name.replace('iofs_', ''), values]));
  };
  return { model, send, load, jobs, scrape };
}
