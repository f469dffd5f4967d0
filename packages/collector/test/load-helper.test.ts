import { expect, test, vi } from 'vitest';
import { encodeBatch } from '@iofs-ts/core/codec';
import { LoadModel } from '../src/load/model.ts';
import { readingOf } from '../src/load/reading.ts';
import { siteLoad } from '../src/load/view.ts';
import { recordedLog } from './support/harness.ts';
import { agentOf, scopeOf } from './support/load.ts';

const NOW = Date.UTC(2026, 0, 1, 12, 0, 3);

test('no answer waits for the finding of a batch with thousands of files, and a later one has it', async () => {
  const model = new LoadModel();
  const { log, lines } = recordedLog();
  for (const job of ['1', '2']) {
    const scope = scopeOf({ user: 'alice', job, opens: 3000 });
    const path = (index) => `/scratch/${'directory/'.repeat(10)}${index}`;
    for (let index = 0; index < 5000; index++) scope.files.push({ path: path(index), maxSeconds: 0 });
    const batch = agentOf(job).batch(NOW, {}, { scopes: [scope] });
    model.add(readingOf(batch, encodeBatch(batch)), NOW);
  }
  const jobs = async () => {
    const { filesystems } = await siteLoad({ model, hasReport: () => true, log }, { by: 'metadata', limit: 9 }, NOW);
    return filesystems[0].jobs;
  };
  expect(await jobs()).toMatchObject(Array(2).fill({ judged: false, finding: null }));
  const found = Array(2).fill({ judged: true, finding: { id: 'reopen-churn', file: '/scratch/log' } });
  await vi.waitFor(async () => expect(await jobs()).toMatchObject(found), { timeout: 90_000, interval: 100 });
  expect(lines).toEqual([]);
});
