// Models with bounds far from any real time, so that the results do not depend on this machine's speed.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeModel } from '../../packages/core/src/model/file.ts';
import { SCENARIOS } from '../../packages/core/src/model/classifier.ts';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

const READ_AT_RANDOM = `import os, random
file = os.open('f', os.O_RDONLY)
for page in random.Random(1).sample(range(4096), 2000): os.pread(file, 4096, page * 4096)`;

/** `bounds` are seconds, in the order of `SCENARIOS`. */
async function reportWith(context, bounds) {
  need(context, 'fuse', '/usr/bin/python3');
  const [watched, out] = [scratch(), scratch()];
  const [model, profile] = [join(out, 'model.csv'), join(out, 'run.iofs')];
  const row = { direction: 'read', slope: 0, leftBound: 0, rightBound: 0 } as const;
  writeModel(
    model,
    SCENARIOS.map((name, at) => ({ ...row, name, intercept: bounds[at] })),
  );
  writeFileSync(join(watched, 'f'), Buffer.alloc(4096 * 4096));
  const flags = ['--mode=exact', '--classificationfile', model, '-o', profile];
  await succeed([IOFS, 'run', ...flags, '--', '/usr/bin/python3', '-Ic', READ_AT_RANDOM], { cwd: watched });
  const report = async (...more) => (await succeed([IOFS, 'report', profile, ...more])).stdout;
  return { text: await report(), ...JSON.parse(await report('--json')) };
}

test('reads as fast as the cache are counted as cached, and order would save nothing', async (context) => {
  const { estimates, text } = await reportWith(context, [100, 200, 300, 400]);
  expect(estimates).toMatchObject({ readSources: { cache: 2000, storage: 0 }, sequentialSavingSeconds: { read: 0 } });
  expect(text).toContain('2,000 reads from cache, 0 from storage');
});

test('slower reads are counted as from storage, and order or size would save most of their time', async (context) => {
  const { estimates, operations } = await reportWith(context, [1e-12, 2e-12, 3e-12, 1e-9]);
  expect(estimates.readSources).toEqual({ cache: 0, storage: 2000 });
  for (const saving of [estimates.sequentialSavingSeconds, estimates.largerSavingSeconds]) {
    expect(saving.read / operations.read.seconds).toBeCloseTo(1, 1);
  }
});
