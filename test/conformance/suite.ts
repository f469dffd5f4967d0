// Shows each Python case as a test, with one mount and one interpreter for each configuration.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { reportOf } from '../pipeline/monitored.ts';
import { missing, need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { makeScratch } from '../support/scratch.ts';
import { USER } from '../support/user.ts';
import { markOf, symptomOf } from './marks.ts';
import { type Configuration, IS_ROOT, needsOf, PYTHON, Stage, titleOf } from './stage.ts';

const RUNNER = [...PYTHON, join(import.meta.dirname, 'runner.py')];
const FILL = 'import os, sys\nfor n in range(100_000): os.mknod(f"{sys.argv[1]}/{n}")';

/** What each case needs, by its name. */
export const CASES: Record<string, string[]> = JSON.parse(
  execFileSync(RUNNER[0], RUNNER.slice(1), { encoding: 'utf8', timeout: 60_000 }),
);

function applies(needs, { user, engine, allowOther, network }: Configuration) {
  if (needs.includes(network ? 'staged' : 'network')) return false;
  if (needs.includes('others')) return user === 'root' && !network && (allowOther || !engine);
  return user === 'root' || !needs.includes('root');
}

function startRunner(stage: Stage) {
  const iofs = stage.configuration.preload ? [IOFS, 'run', '-q', '--engine=preload', '-o', stage.profile, '--'] : [];
  const otherClient = stage.network ? [join(stage.network.otherPath, 'source')] : [];
  const [program, ...args] = stage.command([...iofs, ...RUNNER, stage.directory, stage.source, ...otherClient]);
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'], detached: true });
  const ended = once(child, 'exit');
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    async failureOf(name) {
      child.stdin.write(`${name}\n`);
      return JSON.parse((await answers.next()).value);
    },
    finish: () => (child.stdin.end(), ended),
    stop: () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid!, 'SIGKILL'),
  };
}

function describeConfiguration(configuration: Configuration, large, marks) {
  let stage: Stage;
  let runner;

  beforeAll(async () => {
    if (missing(...needsOf(configuration))) return;
    stage = await Stage.open(configuration);
    const owner = configuration.user === 'root' ? '0:0' : `${USER.uid}:${USER.gid}`;
    const script = join(import.meta.dirname, 'staged.sh');
    if (IS_ROOT && !stage.network) await succeed(stage.inside(['sh', script, stage.source, owner, large()]));
    await stage.mount();
    runner = startRunner(stage);
  });

  afterAll(async () => {
    runner?.stop();
    await stage?.close();
  });

  for (const [name, needs] of Object.entries(CASES).filter(([, needs]) => applies(needs, configuration))) {
    if (configuration.only?.test(name) === false || marks.leftOut?.(name, configuration)) continue;
    const mark = marks.markOf(name, configuration);
    test(mark ? `${name} (cannot: ${mark})` : name, { timeout: 150_000 }, async (context) => {
      need(context, ...needsOf(configuration), ...(needs.includes('staged') ? ['root'] : []));
      const failure = await runner.failureOf(name);
      if (mark) expect(failure ?? 'passed', 'a marked case must fail, in the known way').toMatch(symptomOf(name, mark));
      else if (failure !== null) expect.fail(failure);
    });
  }

  const testProbe = () =>
    test('the probe saw the cases', async (context) => {
      need(context, ...needsOf(configuration));
      expect(await runner.finish()).toEqual([0, null]);
      const { complete, operations } = await reportOf(stage.profile);
      expect([complete, Object.keys(operations).length > 25]).toEqual([true, true]);
    });
  if (configuration.preload) testProbe();
  if (!configuration.engine) return;
  test('no descriptor, node, handle or lock is left', async (context) => {
    need(context, ...needsOf(configuration));
    await stage.expectCleanEnd();
  });
}

export function conformance(configurations: Configuration[], marks: any = { markOf }) {
  let large;
  beforeAll(async () => {
    large = makeScratch();
    if (IS_ROOT && configurations.some(({ network }) => !network)) await succeed([...PYTHON, '-c', FILL, large.path]);
  });
  afterAll(() => large.remove());
  for (const configuration of configurations) {
    describe(titleOf(configuration), () => {
      describeConfiguration(configuration, () => large.path, marks);
    });
  }
}
