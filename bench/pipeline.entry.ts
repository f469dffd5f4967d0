/** What monitoring costs per event, without a mount: this thread plays the engine, and a real worker aggregates. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMonitor } from '@iofs-ts/agent/monitor/monitor';
import { createRecorder } from '@iofs-ts/agent/events/ring-recorder';
import { readModel } from '@iofs-ts/core/model/file';
import { createProfile } from '@iofs-ts/core/profile/writer';
import { LOADS, type Load } from './load/events.ts';

const [name, modelFile] = process.argv.slice(2) as [string, string];
const [rate, seconds] = process.argv.slice(4).map(Number) as [number, number];
const TICK_MS = 5;
/** Of the measured time: V8 compiles meanwhile. */
const WARMING_SHARE = 0.5;

function cpuSecondsOf(threads: string[]): number {
  const each = threads.map((thread) => readFileSync(`/proc/self/task/${thread}/schedstat`, 'latin1').split(' ')[0]);
  return each.reduce((sum, nanoseconds) => sum + Number(nanoseconds) / 1e9, 0);
}

/** CPU seconds for each event. */
export interface Cost {
  engine: number;
  /** All other threads: the worker, and V8's helpers that compile and collect for it. */
  worker: number;
  /** Not for each event: what those threads took, while they warmed up, beyond `worker`. */
  warmingSeconds: number;
  lostEvents: number;
  peakBytes: number;
}

async function measure(load: Load): Promise<Cost> {
  const monitor = startMonitor({
    joinIdle: true,
    agent: { host: 'bench', engine: 'direct', mode: 'exact', user: 'bench', mounts: ['/data'], tags: {} },
    intervalSeconds: 1,
    model: readModel(modelFile),
    profile: createProfile('/dev/null'),
    log: console.error,
    notice: console.error,
  });
  const next = load(createRecorder(monitor.rings(0).acquire()));
  await monitor.ready;
  const usage = (): number[] => {
    const { user, system } = process.cpuUsage();
    const own = cpuSecondsOf([String(process.pid)]);
    return [own, (user + system) / 1e6 - own];
  };
  let [sent, peakBytes] = [0, 0];
  const send = async (count: number): Promise<number[]> => {
    const [before, from, startMs] = [usage(), sent, performance.now()];
    for (; sent < from + count; await sleep(TICK_MS)) {
      const due = from + Math.min(count, ((performance.now() - startMs) / 1000) * rate);
      while (sent < due) next(sent++);
      peakBytes = Math.max(peakBytes, process.memoryUsage.rss());
    }
    return usage().map((now, index) => now - before[index]!);
  };
  const total = Math.ceil(rate * seconds);
  const [, warming] = await send(Math.ceil(total * WARMING_SHARE));
  const [own, others] = (await send(total)) as [number, number];
  const { lostEvents, workerRestarts } = await monitor.finish({ seconds });
  if (workerRestarts > 0) throw new Error('the worker died');
  const counted = total * (1 - lostEvents / sent);
  return {
    engine: own / total,
    worker: others / counted,
    warmingSeconds: warming! - others * WARMING_SHARE,
    lostEvents,
    peakBytes,
  };
}

console.log(JSON.stringify(await measure(LOADS[name]!)));
