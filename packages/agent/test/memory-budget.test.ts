import { expect, test } from 'vitest';
import { affordableThreads } from '../src/engines/direct/threads/memory-budget.ts';

const THREAD_BYTES = 12e6;

/** The threads of each mount, once all have doubled for as long as they may. */
function grown(mounts, otherBytes) {
  const threads = Array(mounts).fill(1);
  for (let round = 0; round < 10; round++) {
    const started = threads.reduce((sum, count) => sum + count);
    for (const [index, ofThisMount] of threads.entries()) {
      const inAll = threads.reduce((sum, count) => sum + count);
      const counts = { ofThisMount, inAll, starting: inAll - started };
      threads[index] += Math.min(ofThisMount, affordableThreads(otherBytes + started * THREAD_BYTES, counts));
    }
  }
  return threads;
}

test.for([1, 2, 4])('the threads of %i mounts stay within 400 MB together', (mounts) => {
  const inAll = grown(mounts, 80e6).reduce((sum, count) => sum + count);
  expect(inAll).toBeGreaterThan(16);
  expect(80e6 + inAll * THREAD_BYTES).toBeLessThan(400e6);
});

test('slow calls go on side by side when something else has taken the memory', () => {
  expect(grown(1, 900e6)).toEqual([17]);
  expect(Math.min(...grown(8, 900e6))).toBe(4);
});
