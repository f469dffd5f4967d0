/** What monitoring costs per event, without a mount: this thread plays the engine, and a real worker aggregates. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMonitor } from '@iofs-ts/agent/monitor';
import { createRecorder } from '@iofs-ts/agent/ring/recorder';
import { createProfile } from '@iofs-ts/agent/store/profile-writer';
import { LOADS, type Load } from './loads.ts';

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

function perEvent(cpuSeconds: number, events: number): string {
  return `${((cpuSeconds / events) * 1e6).toFixed(2)} µs`;
}

async function measure(load: Load): Promise<string> {
  const monitor = startMonitor({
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
  const cost = `engine ${perEvent(own, total)}, worker ${perEvent(otherCpuSeconds() - otherBefore, total - lostEvents)}`;
  return `${cost}, ${lostEvents} of ${total} events lost, peak ${Math.round(peakBytes / 1e6)} MB`;
}

const load = LOADS[name];
if (!load || !(rate * seconds > 0))
  throw new Error(`give a rate, seconds, and one of ${Object.keys(LOADS).join(', ')}`);
console.log(`${name.padEnd(18)}${await measure(load)}`);
