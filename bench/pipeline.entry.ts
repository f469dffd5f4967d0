/** What monitoring costs per event, without a mount: this thread plays the engine, and a real worker aggregates. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMonitor } from '@iofs-ts/agent/monitor/monitor';
import { createRecorder } from '@iofs-ts/agent/events/ring-recorder';
import { createProfile } from '@iofs-ts/core/profile/writer';
import { LOADS, type Load } from './load/events.ts';

const name = process.argv[2]!;
const [rate, seconds] = process.argv.slice(3).map(Number) as [number, number];
const TICK_MS = 5;

function threadCpuSeconds(): number {
  return Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[0]) / 1e9;
}

/** All other threads: the worker, and V8's helpers that compile and collect for it. */
function otherCpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6 - threadCpuSeconds();
}

export interface Cost {
  /** CPU seconds for each event. */
  engine: number;
  worker: number;
  lostEvents: number;
  peakBytes: number;
}

async function measure(load: Load): Promise<Cost> {
  const monitor = startMonitor({
    joinIdle: true,
    agent: { host: 'bench', engine: 'direct', mode: 'exact', user: 'bench', mounts: ['/data'], tags: {} },
    intervalSeconds: 1,
    profile: createProfile('/dev/null'),
    log: console.error,
    notice: console.error,
  });
  const next = load(createRecorder(monitor.rings(0).acquire()));
  await monitor.ready;
  const [ownBefore, otherBefore, startMs] = [threadCpuSeconds(), otherCpuSeconds(), performance.now()];
  const total = rate * seconds;
  let peakBytes = 0;
  for (let sent = 0; sent < total; await sleep(TICK_MS)) {
    const due = Math.min(total, ((performance.now() - startMs) / 1000) * rate);
    while (sent < due) next(sent++);
    peakBytes = Math.max(peakBytes, process.memoryUsage.rss());
  }
  const own = threadCpuSeconds() - ownBefore;
  const { lostEvents, workerRestarts } = await monitor.finish({ seconds });
  if (workerRestarts > 0) throw new Error('the worker died');
  return {
    engine: own / total,
    worker: (otherCpuSeconds() - otherBefore) / (total - lostEvents),
    lostEvents,
    peakBytes,
  };
}

console.log(JSON.stringify(await measure(LOADS[name]!)));
