import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { need } from '../support/need.ts';
import { SLOW_MOUNT_NEEDS, startSlowMount } from '../support/slow-mount.ts';
import { ENGINES, monitored, workplace } from './monitored.ts';

/** Each thread reads one block at a time, and the script prints how long they waited in all. */
const READERS = `
import os, sys, threading, time
threads, rounds = map(int, sys.argv[1:])
together, waits = threading.Barrier(threads), []
def read(index):
    file = os.open("input", os.O_RDONLY)
    for _ in range(rounds):
        together.wait()
        start = time.monotonic()
        assert len(os.pread(file, 4096, index * 4096)) == 4096
        waits.append(time.monotonic() - start)
readers = [threading.Thread(target=read, args=[index]) for index in range(threads)]
for reader in readers: reader.start()
for reader in readers: reader.join()
print(sum(waits))`;

async function readFromSlowMount(context, engine, threads, rounds, dataMs = 50) {
  need(context, 'python3', ...SLOW_MOUNT_NEEDS);
  const { top, profile } = workplace();
  const slow = await startSlowMount(top, { dataMs });
  onTestFinished(slow.stop);
  writeFileSync(join(slow.source, 'input'), Buffer.alloc(threads * 4096));
  const argv = ['python3', '-c', READERS, String(threads), String(rounds)];
  const { report, stdout } = await monitored({ data: slow.path, profile }, argv, { engine });
  return { read: report.operations.read, waitedSeconds: Number(stdout), mostAtOnce: slow.mostReadsAtOnce() };
}

test.for(ENGINES)('%s: a read that waits 50 ms shows as 50 ms', async (engine, context) => {
  const { read, waitedSeconds } = await readFromSlowMount(context, engine, 1, 20);
  expect(read.count).toBe(20);
  expect(read.latency.min).toBeGreaterThanOrEqual(0.05);
  // A busy machine makes calls slower, but never slower than the program found them.
  expect(read.seconds).toBeLessThan(waitedSeconds);
  console.log(
    `${engine}: median ${(read.latency.p50 * 1000).toFixed(1)} ms, least ${(read.latency.min * 1000).toFixed(1)} ms`,
  );
});

test('direct: 16 slow reads wait side by side', async (context) => {
  let result = await readFromSlowMount(context, 'direct', 16, 20);
  expect(result.read.count).toBe(320);
  // A crowded machine may not run 48 threads within 50 ms. Calls that were served in turn would never meet.
  if (result.mostAtOnce < 16) result = await readFromSlowMount(context, 'direct', 16, 8, 1000);
  expect(result.mostAtOnce).toBe(16);
}, 180_000);
