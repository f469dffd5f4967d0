// The order of the runs and what is concluded from them, on made-up times.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { measure } from '../src/measure/rounds.ts';
import { gainOf } from '../src/measure/statistics.ts';
import { resultAsJson, resultAsText } from '../src/result.ts';

const finding = { id: 'reopen-churn', sites: [{ file: '/src/cooling.c', line: 9 }] };
const fix = (name, more = {}) => ({
  name,
  finding,
  label: name,
  files: [],
  variables: { [name]: '1' },
  advice: `Do ${name}.`,
  ...more,
});

/** `secondsOf` and `outputOf` get the names of a run's fixes, and how many runs came before. */
async function trial(fixes, secondsOf, { runs = 10, outputOf = () => 'bytes' } = {}) {
  const order = [];
  const reruns = {
    firstOutputs: new Map([['/data/log', 'bytes']]),
    replaceLostOutput: async () => {},
    run: async ({ variables = {} }) => {
      const [name, before] = [Object.keys(variables).join('+') || 'plain', order.length];
      order.push(name);
      return {
        seconds: secondsOf(name, before),
        outputs: new Map([['/data/log', outputOf(name, before)]]),
        savedCalls: 9,
      };
    },
  };
  const measured = await measure(reruns, fixes, { argv: [], runs, firstSeconds: 1 });
  return { order, json: resultAsJson(measured), text: resultAsText(measured) };
}

test('runs alternate, end once the result is clear, and the text ends with what to do', async () => {
  const { order, text } = await trial([fix('keep-open', { savesCalls: true })], (name, at) =>
    name === 'plain' ? 1.2 + at / 100 : 0.02,
  );
  expect(order).toEqual(['plain', 'keep-open', 'keep-open', 'plain', 'plain', 'keep-open']);
  expect(text.split('\n')).toEqual([
    'as it is    1.22 s ± 20.8 ms',
    expect.stringMatching(/^keep-open +20(\.0)? ms ± .* 61 times as fast, same output {3}cooling.c:9$/),
    '→ At cooling.c:9: Do keep-open.',
    '',
  ]);
});

test('noise is no gain, and takes all the runs; a loss is a loss', async () => {
  const times = { plain: 1, noisy: 0.97, slower: 30 };
  const jitter = (at) => [0.7, 1.2, 1, 1.3, 0.8][at % 5];
  const { json, text } = await trial([fix('slower'), fix('noisy')], (name, at) => times[name] * jitter(at), {
    runs: 7,
  });
  expect(json.trials).toMatchObject([
    { fix: 'noisy', result: 'none', runs: 7 },
    { fix: 'slower', result: 'loss' },
  ]);
  expect(json.trials[1].gainRange.high).toBeLessThan(0);
  expect(text).toMatch(/^noisy .* no measurable gain.*\nslower .* a loss: takes \d\d times as long/m);
  expect(text).not.toContain('Do ');
});

test('winners are tried together, and one whose output differs is no winner', async () => {
  const times = { plain: 1, a: 0.6, b: 0.7, wrong: 0.01, 'a+b': 0.3 };
  const outputOf = (name) => (name === 'wrong' ? 'other' : 'bytes');
  const { json, text } = await trial(
    ['wrong', 'b', 'a'].map((name) => fix(name)),
    (name) => times[name],
    { outputOf },
  );
  expect(json.trials.map((each) => [each.fix, each.outputs])).toEqual([
    ['together', 'same'],
    ['a', 'same'],
    ['b', 'same'],
    ['wrong', 'different'],
  ]);
  expect(text).toMatch(/DIFFERENT "\/data\/log"\n→ Do a.\n→ Do b.\n$/);
});

test('an output that holds the time is not blamed on the fix that ran as the clock ticked', async () => {
  const outputOf = (_, before) => (before === 0 ? 'bytes' : 'a second later');
  const { json, text } = await trial([fix('a')], () => 1, { runs: 1, outputOf });
  expect(json.trials[0].outputs).toBe('unknown');
  expect(text).toContain('The program differs from run to run by itself, in "/data/log".');
});

test('the range holds the true gain about 19 times in 20', () => {
  const noise = fc.sample(fc.integer({ min: -1000, max: 1000 }), { numRuns: 24_000, unbiased: true });
  const runs = (seconds) => [0, 1, 2].map(() => seconds * (1 + (noise.pop() + noise.pop()) / 10_000));
  for (const fixed of [1, 0.1]) {
    const ranges = Array.from({ length: 1000 }, () => gainOf(runs(1), runs(fixed)).range);
    expect(ranges.filter(({ low, high }) => low <= 1 - fixed && 1 - fixed <= high).length).toBeGreaterThan(920);
  }
});
