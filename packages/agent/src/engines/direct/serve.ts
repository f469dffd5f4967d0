/** The `direct` engine: the FUSE protocol on /dev/fuse, from worker threads. This is its side on the main thread. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Mode } from '@iofs-ts/core/batch';
import { IofsError } from '@iofs-ts/core/errors';
import type { EngineOptions } from '../engine.ts';
import { FuseEngine } from '../fuse/fuse-engine.ts';
import { mountFuse, type MountRequest } from '../fuse/fuse-mount.ts';
import { type ServiceOptions, type Service, SETTLE_MS } from '../fuse/service.ts';
import { createRecorder } from '../../events/ring-recorder.ts';
import { Context } from './context.ts';
import { LockWaits } from './locks/lock-waits.ts';
import { Shared, type ThreadMessage } from './shared-state.ts';
import { ownMountsInside, prepareMount } from './source.ts';
import { Tables } from './tables/tables.ts';
import { hasRequest } from './threads/queue-probe.ts';
import { ThreadPool } from './threads/thread-pool.ts';

const SWEEP_MS = 1000;

interface DirectService extends Service {
  /** Starts serving a mounted connection. The engine keeps the descriptor open for as long as the process runs. */
  attach: (fuseFd: number) => void;
}

/** Threads start at once, so that they are ready by the time the mount is. */
function serveDirect(options: ServiceOptions): DirectService {
  const setup = prepareMount(options);
  const shared = new Int32Array(setup.shared);
  const tables = new Tables(setup.tables);
  const waits = new LockWaits(() => new Context(setup, createRecorder(options.rings.acquire()), receive));
  const sweeper = setInterval(() => tables.sweep(), SWEEP_MS).unref();

  let agree: (mode: Mode) => void;
  let refuse: (error: IofsError) => void;
  const ready = new Promise<Mode>((resolve, reject) => ([agree, refuse] = [resolve, reject]));
  let disconnect: () => void;
  const ended = new Promise<void>((resolve) => (disconnect = resolve)).then(async () => {
    clearInterval(sweeper);
    waits.stop();
    while (Atomics.load(shared, Shared.busy) > 0) await sleep(1);
    options.log(tables.describe());
    tables.shed();
  });

  function receive(message: ThreadMessage): void {
    switch (message.kind) {
      case 'ready':
        return agree(message.mode);
      case 'refused':
        return refuse(new IofsError('engine-failed', message.text));
      case 'notice':
        return options.notice(message.text);
      case 'log':
        return options.log(message.text);
      case 'wait':
        return waits.add(message.wait);
      case 'interrupt':
        return waits.interrupt(message.unique);
      case 'unlocked':
        return waits.retry();
      case 'ended':
        refuse(new IofsError('engine-failed', `the mount of ${options.source} ended before it was ready`));
        return disconnect();
      default:
    }
  }
  const pool = new ThreadPool(setup, options, receive);

  function attach(fuseFd: number): void {
    const inside = ownMountsInside(options);
    shared.set(inside, Shared.ownDevices);
    Atomics.store(shared, Shared.ownMounts, inside.length);
    pool.attach(fuseFd);
  }

  async function settle(): Promise<void> {
    // The mount must be idle at two checks in a row: a thread that has just read a request is not yet counted as busy.
    for (let quiet = 0, waited = 0; quiet < 2 && waited < SETTLE_MS; waited++) {
      if (Atomics.load(shared, Shared.ended) === 1) return;
      quiet = hasRequest(shared[Shared.fuseFd]!) || Atomics.load(shared, Shared.busy) > 0 ? 0 : quiet + 1;
      if (quiet < 2) await sleep(1);
    }
  }

  return { ready, ended, settle, attach, resources: () => tables.describe() };
}

class DirectEngine extends FuseEngine<DirectService> {
  constructor(options: EngineOptions) {
    super(options);
    this.services.push(...this.serviceOptions().map(serveDirect));
  }

  override attach(connections: number[]): void {
    this.services.forEach((service, index) => service.attach(connections[index]!));
  }

  async mountOn(points: string[], requests: MountRequest[], mounted?: () => Promise<void>): Promise<void> {
    const connections = points.map((point, index) => mountFuse(point, requests[index]!));
    await mounted?.();
    this.avoid(points);
    this.attach(connections);
  }
}

export function startEngine(options: EngineOptions): FuseEngine {
  return new DirectEngine(options);
}
