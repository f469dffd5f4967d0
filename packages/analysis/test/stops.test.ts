// The run time, on which every rate and share rests, when time stood still or jumped.
import { expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { makeAgent, makeRun } from './batches.ts';

const READS = [{ op: 'read', count: 10, size: 512 }];
const tenSeconds = (node = 0) =>
  makeRun(
    Array.from({ length: 10 }, () => READS),
    makeAgent(node),
  );

test('nodes that are suspended together lose that time once', () => {
  const nodes = [tenSeconds(0), tenSeconds(1)];
  for (const batches of nodes) batches[7].health.pausedSeconds = 6;
  expect(summarizeBatches(nodes.flat())).toMatchObject({
    runSeconds: 4,
    stops: { pausedSeconds: 6 },
    notices: [expect.stringContaining('stopped for about 6 s')],
  });
});

test.for([
  ['has ended', 10],
  ['was killed', 9],
])('a clock that is set forward does not lengthen a run that %s', ([, intervals]) => {
  const batches = tenSeconds().slice(0, intervals);
  for (const batch of batches.slice(5)) [batch.startMs, batch.endMs] = [batch.startMs + 3.6e6, batch.endMs + 3.6e6];
  batches[5].health.clockStepSeconds = 3600;
  expect(summarizeBatches(batches)).toMatchObject({
    runSeconds: intervals,
    notices: expect.arrayContaining([expect.stringContaining('clock was set')]),
  });
});
