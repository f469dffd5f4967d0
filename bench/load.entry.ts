/** A load process: does what `LoadPool` tells it, one order at a time. */
import { existsSync, readdirSync, rmdirSync, unlinkSync } from 'node:fs';
import { describeError } from '@iofs-ts/core/errors';
import type { Order, Reply, Timing } from './load/pool.ts';
import { type Pass, type Place, WORKLOADS } from './load/workloads.ts';

let place: Place;
let pass: Pass;

/** The same clock in every process. */
const clockOffsetMs = Number(process.hrtime.bigint()) / 1e6 - performance.now();
const STEPS_PER_LOOK_AT_CLOCK = 4;

function run(startMs: number, endMs: number): Timing {
  const { steps, step, finish } = pass;
  Atomics.wait(
    new Int32Array(new SharedArrayBuffer(4)),
    0,
    0,
    Math.max(0, startMs - clockOffsetMs - performance.now()),
  );
  const began = performance.now();
  const deadline = endMs - clockOffsetMs;
  let done = 0;
  do step(done++);
  while (done < steps && (done % STEPS_PER_LOOK_AT_CLOCK !== 0 || performance.now() < deadline));
  finish?.();
  return { operations: done, startMs: began + clockOffsetMs, endMs: performance.now() + clockOffsetMs };
}

/** The files go on the source, which is quick. The directory goes through the subject, which then forgets them all. */
function clean(): void {
  const original = `${place.backing}/${place.passDirectory}`;
  if (!existsSync(original)) return;
  for (const name of readdirSync(original)) unlinkSync(`${original}/${name}`);
  rmdirSync(`${place.directory}/${place.passDirectory}`);
}

function obey(order: Order): Timing | undefined {
  if (order.kind === 'run') return run(order.startMs, order.endMs);
  if (order.kind === 'clean') clean();
  else pass = WORKLOADS[order.workload]!.prepare((place = order.place));
  return undefined;
}

process.on('message', (order: Order) => {
  let reply: Reply;
  try {
    reply = { timing: obey(order) };
  } catch (error) {
    reply = { error: describeError(error) };
  }
  process.send!(reply);
});
