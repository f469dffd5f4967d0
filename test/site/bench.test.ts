// That the benchmark runs and computes its figures rightly. No speed is asserted.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { combine, compare, geometricMean, interleave } from '../../bench/results.ts';
import { atLeast, atMost, excessOf, ratioOf } from '../../bench/targets.ts';
import { need, REPO } from '../support/need.ts';
import { run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';

const BENCH = [join(REPO, 'scripts/run-ts'), join(REPO, 'bench/main.ts')];

function samples(bySubject) {
  return new Map(Object.entries(bySubject).map(([name, values]) => [name, values.map((value) => ({ value }))]));
}

test('a ratio compares samples of one round, also in the geometric mean', () => {
  const first = compare('a', 'ops/s', samples({ bindfs: [10, 100, 20], ours: [20, 100, 80] }));
  expect(first.entries[1].vsBindfs).toEqual({ median: 2, min: 1, max: 4 });
  const second = compare('b', 'ops/s', samples({ bindfs: [1, 1, 1], ours: [8, 9, 1] }));
  const { median, min, max } = combine('mean', '', [first, second], geometricMean).entries[1].vsBindfs;
  expect([min, median, max]).toEqual([expect.closeTo(2), expect.closeTo(3), expect.closeTo(4)]);
});

test('a target pairs samples by round, and is left out where a subject is', () => {
  const times = compare('a', 'ms', samples({ none: [1, 10, 100], ours: [4, 12, 300] }));
  expect([excessOf(times, 'ours', 'none'), ratioOf(times, 'ours', 'none')]).toEqual([3, 3]);
  const judged = [atMost('', 3, 3), atMost('', 3.1, 3), atLeast('', 3, 3), atLeast('', 2.9, 3), atMost('', NaN, 3)];
  expect(judged.flat().map(({ met }) => met)).toEqual([true, false, true, false, false]);
  expect(atMost('', ratioOf(times, 'absent', 'none'), 1)).toEqual([]);
});

test('each round starts with another subject', async () => {
  let order = '';
  const players = ['a', 'b', 'c'].map((name) => ({ subject: { name } }));
  await interleave(players, 3, async ({ subject }) => ({ value: (order += subject.name).length }));
  expect(order).toBe('abcbcacab');
});

test(
  'it measures iofs beside a peer that goes to the background, and cleans up',
  { timeout: 120_000 },
  async (context) => {
    need(context, 'fuse', 'bindfs', 'strace');
    const json = join(scratch(), 'result.json');
    const storage = scratch();
    const flags = '--suites core,trips --workloads rand-read-4k,unlink --subjects none,direct-exact,peer --rounds 1';
    const peer = ['--peer', 'peer=bindfs --no-allow-other {source} {mount}'];
    const argv = [...BENCH, ...flags.split(' '), ...peer, '--seconds', '0.02', '--storage', storage, '--json', json];
    await succeed(argv, { env: { TMPDIR: storage }, timeoutMs: 110_000 });

    const [core, trips] = JSON.parse(readFileSync(json, 'utf8')).sections;
    expect(core.comparisons.map(({ workload }) => workload)).toEqual(['rand-read-4k', 'unlink']);
    for (const entry of core.comparisons.flatMap(({ entries }) => entries.slice(1))) {
      expect(entry.vsNoMount.median).toBeGreaterThan(0);
      expect(entry.cpuSeconds).toBeGreaterThan(0);
    }
    expect(core.daemons[0].events).toBeGreaterThan(0);
    const reads = trips.roundTrips.filter(({ call }) => call === 'read');
    expect(reads.map(({ requests }) => requests.READ > 0)).toEqual([true, true]);
    expect((await succeed(['ls', '-A', storage])).stdout).toBe('');
  },
);

test('it measures the preload engine, and finds its totals exact', { timeout: 180_000 }, async () => {
  const json = join(scratch(), 'result.json');
  const flags = '--suites calls,flood,files,pipeline --subjects none,preload --processes 3 --rounds 1 --seconds 0.002';
  await succeed([...BENCH, ...flags.split(' '), '--json', json], { timeoutMs: 170_000 });
  const targets = JSON.parse(readFileSync(json, 'utf8')).sections.flatMap((section) => section.targets);
  const valueOf = (what) => targets.find((target) => target.what.includes(what)).value;
  expect(valueOf('wrong totals')).toBe(0);
  for (const what of ['adds to a read', 'event of random-reads', 'time for a write', '10,000 files']) {
    expect(valueOf(what)).toBeTypeOf('number');
  }
});

test('it soaks the preload service', { timeout: 120_000 }, async () => {
  const json = join(scratch(), 'result.json');
  await succeed([...BENCH, '--suites=soak', '--seconds=0.0002', '--json', json], { timeoutMs: 110_000 });
  const [loaded, idle] = JSON.parse(readFileSync(json, 'utf8')).sections;
  expect(loaded.text).toContain('220 processes, 2500 files');
  for (const { what, value } of loaded.targets) expect(value, what).toBeGreaterThan(0);
  expect(idle.targets).toMatchObject([{ value: expect.any(Number) }]);
});

test('it times a job on one core with its monitor', { timeout: 120_000 }, async () => {
  const json = join(scratch(), 'result.json');
  const flags = '--suites node --workloads cat-ls --subjects none,preload --rounds 1 --seconds 0.002';
  await succeed([...BENCH, ...flags.split(' '), '--json', json], { timeoutMs: 110_000 });
  const [{ targets }] = JSON.parse(readFileSync(json, 'utf8')).sections;
  expect(targets).toMatchObject([
    { what: 'node: preload against no monitor, cat-ls', value: expect.any(Number), limit: 1.15 },
    { what: 'node: calls that lost their detail', value: 0 },
  ]);
});

test.for([
  ['--suites nothing', 2, /"nothing" is none of the suites/],
  ['--peer x=true', 2, /\{source\} and \{mount\}/],
  ['--suites core --subjects x --peer x=absent-filesystem\t{source}\t{mount}', 1, /mounted nothing: .*not found/],
])('it refuses %s', async ([flags, code, message]) => {
  expect(await run([...BENCH, ...flags.split(' ')])).toMatchObject({ code, stderr: expect.stringMatching(message) });
});
