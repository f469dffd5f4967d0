// TEST_SEED picks other sequences, and TEST_STEPS makes them longer.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { type Configuration, needsOf, PYTHON, Stage, titleOf } from '../conformance/stage.ts';
import { reportOf } from '../pipeline/monitored.ts';
import { need } from '../support/need.ts';
import { IOFS, run } from '../support/process.ts';

const SEED = Number(process.env.TEST_SEED ?? 1);
const STEPS = process.env.TEST_STEPS ?? '3000';
const BEYOND_FUSE_NATIVE = ['fallocate', 'rename-flags', 'hard-links', 'shared-map'];

const CONFIGURATIONS: Configuration[] = [
  { user: 'user' },

  { engine: 'direct', mode: 'exact', user: 'root', allowOther: true },
  { engine: 'direct', mode: 'exact', user: 'user' },
  { engine: 'direct', mode: 'cached', user: 'root' },
  { engine: 'direct', mode: 'cached', user: 'user' },
  { engine: 'direct', kernel: '4.18', user: 'user' },
  { engine: 'fuse-native', mode: 'exact', user: 'root' },
  { engine: 'fuse-native', mode: 'cached', user: 'user' },
  { preload: true, user: 'user' },
];

async function openStage(context, configuration: Configuration) {
  need(context, ...needsOf(configuration));
  const stage = await Stage.open(configuration);
  onTestFinished(() => stage.close());
  await stage.mount();
  return stage;
}

function compare(stage: Stage, reference, flags, preload = stage.configuration.preload) {
  const script = join(import.meta.dirname, 'compare.py');
  const argv = [...PYTHON, script, stage.directory, stage.source, reference, `--steps=${STEPS}`, ...flags];
  const iofs = preload ? [IOFS, 'run', '-q', '--engine=preload', '-o', stage.profile, '--'] : [];
  return run(stage.command([...iofs, ...argv]), { timeoutMs: 280_000 });
}

/** The probe is in the calls on both directories, so their outcomes are also compared with a run that has no probe. */
async function expectSameAsUnprobed(stage: Stage, reference, seed, outcomes) {
  const { complete, unseen, operations } = await reportOf(stage.profile);
  expect([complete, unseen, Object.keys(operations).length > 20]).toEqual([true, [], true]);
  await stage.shell(`rm -r ./* ${reference}/*`);
  const { stdout } = await compare(stage, reference, [`--seed=${seed}`], false);
  expect(JSON.parse(outcomes)).toEqual(JSON.parse(stdout));
}

for (const [index, configuration] of CONFIGURATIONS.entries()) {
  const seed = SEED * 100 + index;
  test(`${titleOf(configuration)} matches a plain directory, seed ${seed}`, { timeout: 300_000 }, async (context) => {
    const stage = await openStage(context, configuration);
    const without = configuration.engine === 'fuse-native' ? BEYOND_FUSE_NATIVE : [];
    const reference = stage.mkdir(join(stage.home, 'reference'));
    const { code, stdout, stderr } = await compare(stage, reference, [`--seed=${seed}`, '--without', ...without]);
    expect(code, stderr).toBe(0);
    const neverSucceeded = Object.entries(JSON.parse(stdout)).filter(([, outcomes]: any) => !outcomes.ok);
    expect(neverSucceeded).toEqual([]);
    if (configuration.preload) await expectSameAsUnprobed(stage, reference, seed, stdout);
    await stage.shell('rm -r ./*');
    if (configuration.engine) await stage.expectCleanEnd();
  });
}

test('a directory that behaves differently is found out', async (context) => {
  need(context, 'setfacl');
  const stage = await openStage(context, { user: 'user' });
  const reference = stage.mkdir(join(stage.home, 'reference'));
  await stage.shell('setfacl --default --modify other::rwx .');
  const { code, stderr } = await compare(stage, reference, []);
  expect(code).toBe(1);
  expect(stderr).toMatch(/step \d+ process \d: .* gave .* expected/);
});
