// A thread that records a counting sequence: all of it, or its share in turn with other threads.
import { workerData } from 'node:worker_threads';
import { Op } from '@iofs-ts/core/operations';
import { createRecorder } from '../src/events/ring-recorder.ts';

const { handle, count, turn, index = 0, writers = 1 } = workerData;
const recorder = createRecorder(handle);

for (let number = index; number < count; number += writers) {
  for (let now; turn && (now = Atomics.load(turn, 0)) !== number;) Atomics.wait(turn, 0, now);
  const name = Buffer.from(String(number >> 2).repeat(1 + ((number >> 2) % 20)));
  const nowMs = performance.now();
  recorder.caller(0, 0);
  recorder.setPath(name, 0, name.length);
  recorder.transfer(Op.write, nowMs, nowMs, number % 1000, 1, number, 1000);
  if (turn) {
    Atomics.add(turn, 0, 1);
    Atomics.notify(turn, 0);
  }
}
