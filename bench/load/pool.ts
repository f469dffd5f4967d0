/** Load processes that prepare, run and clean up in step, so that nothing untimed overlaps what is timed. */
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { describeError } from '@iofs-ts/core/errors';
import type { Sample } from '../results.ts';
import type { Player, Stage } from '../stage.ts';
import { atLatestOnExit, failure, PATIENCE_MS } from '../system.ts';
import { type Place, WORKLOADS } from './workloads.ts';

export type Order =
  | { kind: 'prepare'; workload: string; place: Place }
  | { kind: 'run'; startMs: number; endMs: number }
  | { kind: 'clean' };

export interface Timing {
  operations: number;
  startMs: number;
  endMs: number;
}

export interface Reply {
  timing?: Timing;
  error?: string;
}

const MIB = 1 << 20;
/** Shared among the processes. */
const DATA_MIB = 128;
const FILES_PER_SECOND = 10_000;
/** Time for an order to reach one more process. */
const LEAD_MS = 0.5;

function nowMs(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

export class LoadPool {
  readonly close: () => void;
  readonly #stage: Stage;
  readonly #children: ChildProcess[];
  static #passes = 0;

  constructor(stage: Stage, processes: number) {
    this.#stage = stage;
    this.#children = Array.from({ length: processes }, () => fork(join(import.meta.dirname, 'load.entry.js')));
    this.close = atLatestOnExit(() => this.#children.forEach((child) => child.kill('SIGKILL')));
  }

  /** Makes passes until `seconds` have gone by, preparation included, and returns the rate within the timed parts. */
  async sample(workload: string, player: Player, seconds: number): Promise<Sample> {
    const total = { operations: 0, ms: 0, cpuSeconds: 0 };
    const deadline = nowMs() + seconds * 1000;
    try {
      do {
        LoadPool.#passes++;
        await this.#all((index) => ({ kind: 'prepare', workload, place: this.#place(player, index, seconds) }));
        await player.daemon?.quiet();
        const cpuBefore = player.daemon?.cpuSeconds() ?? 0;
        const startMs = nowMs() + LEAD_MS * this.#children.length;
        const timings = await this.#all(() => ({ kind: 'run', startMs, endMs: startMs + seconds * 1000 - total.ms }));
        await player.daemon?.quiet();
        total.cpuSeconds += (player.daemon?.cpuSeconds() ?? 0) - cpuBefore;
        total.operations += timings.reduce((sum, { operations }) => sum + operations, 0);
        total.ms += Math.max(...timings.map((one) => one.endMs)) - Math.min(...timings.map((one) => one.startMs));
        await this.#all(() => ({ kind: 'clean' }));
        await player.daemon?.quiet();
      } while (nowMs() < deadline);
    } catch (error) {
      throw failure(`${workload} on ${player.subject.name}: ${describeError(error)}`);
    }
    const { bytes } = WORKLOADS[workload]!;
    return {
      value: (total.operations / total.ms) * 1000 * (bytes ? bytes / 1e6 : 1),
      cpuSeconds: player.daemon && total.cpuSeconds / total.operations,
    };
  }

  #place(player: Player, index: number, seconds: number): Place {
    const processes = this.#children.length;
    const { backing } = this.#stage;
    return {
      backing,
      directory: player.directory,
      mounted: player.directory !== backing,
      dataFile: `data-${index}-of-${processes}`,
      dataBytes: Math.ceil(DATA_MIB / processes) * MIB,
      passDirectory: `pass-${LoadPool.#passes}-${index}`,
      files: Math.ceil((FILES_PER_SECOND * Math.min(seconds, 1)) / processes),
    };
  }

  async #all(orderFor: (index: number) => Order): Promise<Timing[]> {
    const replies = this.#children.map(async (child, index) => {
      child.send(orderFor(index));
      const [reply] = (await once(child, 'message', { signal: AbortSignal.timeout(PATIENCE_MS) })) as [Reply];
      if (reply.error) throw new Error(reply.error);
      return reply.timing ?? [];
    });
    return (await Promise.all(replies)).flat();
  }
}
