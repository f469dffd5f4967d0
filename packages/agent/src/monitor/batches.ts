/** Main thread: makes a batch of each interval, for the profile and for delivery. */
import { availableParallelism } from 'node:os';
import { type AgentInfo, type Batch, BATCH_VERSION, type Closing, type ModelRow } from '@iofs-ts/core/batch';
import { encodeBatchWith } from '@iofs-ts/core/codec';
import type { Filesystem } from '@iofs-ts/core/filesystems';
import { freeNow } from '@iofs-ts/core/free';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { STORED_LIMITS } from '@iofs-ts/core/wire/limits';
import { shrinkToFit } from '@iofs-ts/core/wire/shrink';
import type { Delivery } from '@iofs-ts/delivery/delivery';
import { type ChildTimes, childTimes } from '@iofs-ts/linux/child-times';
import type { IntervalReport } from '../aggregate/messages.ts';
import type { ProfileWriter } from '@iofs-ts/core/profile/writer';
import { RunQueue } from './run-queue.ts';
import { WallClock } from './wall-clock.ts';

export interface BatchTargets {
  profile?: ProfileWriter;
  delivery?: Pick<Delivery, 'submit' | 'health'>;
  onBatch?: (encoded: Buffer) => void;
  model?: ModelRow[];
  /** For an engine whose feed does not name the filesystems in use. */
  filesystems?: () => Filesystem[];
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Node reads it from /proc, which fails while the agent has no descriptor to spare. */
function rssBytes(): number | undefined {
  try {
    return process.memoryUsage.rss();
  } catch {
    return undefined;
  }
}

export class Batches {
  /** Since the last batch. */
  workerRestarts = 0;
  readonly #agent: AgentInfo;
  readonly #targets: BatchTargets;
  readonly #clock = new WallClock();
  readonly #runQueue = new RunQueue();
  #sequence = 0;
  #cpuSeconds = 0;
  #unwrittenBatches = 0;
  /** When the command started: the processor time that the agent had used, and its children that had ended. */
  #atStart: { own: number; children: ChildTimes } | undefined;

  constructor(agent: AgentInfo, targets: BatchTargets) {
    this.#agent = agent;
    this.#targets = targets;
  }

  noteCommandStart(): void {
    this.#atStart = { own: cpuSeconds(), children: childTimes() };
  }

  add(report: IntervalReport, closing: Closing | undefined): void {
    const { profile, delivery, onBatch, model, filesystems } = this.#targets;
    const { startMs, endMs, clockStepSeconds } = this.#clock.next(report.endMs);
    const cpu = cpuSeconds();
    // A program waits for the agent's turns that serve a request. Under preload it only competes with them, with all.
    const turns = this.#agent.engine === 'preload' ? Infinity : report.requests;
    const rest: Omit<Batch, 'scopes'> = {
      ...report.notes,
      filesystems: report.idle ? undefined : (report.notes?.filesystems ?? filesystems?.()),
      ioTime: report.ioTime,
      lives: report.lives,
      taskOutputs: report.taskOutputs,
      version: BATCH_VERSION,
      agent: this.#agent,
      sequence: this.#sequence,
      startMs,
      endMs,
      health: {
        lostEvents: report.lostEvents,
        unwrittenBatches: this.#unwrittenBatches || undefined,
        workerRestarts: this.workerRestarts || undefined,
        faults: report.faults || undefined,
        pausedSeconds: report.pausedSeconds || undefined,
        pausedCalls: report.pausedCalls || undefined,
        clockStepSeconds,
        requests: report.requests,
        cpuSeconds: cpu - this.#cpuSeconds,
        startCpuSeconds: this.#sequence === 0 ? this.#atStart?.own : undefined,
        queuedSeconds: turns > 0 ? this.#runQueue.takeSeconds(turns) : undefined,
        rssBytes: rssBytes(),
        delivery: delivery?.health(),
      },
      model: this.#sequence === 0 || closing || profile?.partIsFull ? model : undefined,
      closing: closing && { ...this.#commandTimes(), ...closing },
    };
    this.#sequence++;
    this.#cpuSeconds = cpu;
    this.workerRestarts = 0;

    const whole = encodeBatchWith(rest, report.scopes);
    // The caps on rows keep a batch within the limit on containers, and each value takes at least a byte.
    const encoded = whole.length > STORED_LIMITS.values ? shrinkToFit(whole, STORED_LIMITS) : whole;
    freeNow(report.scopes);
    if (profile) {
      const accepted = profile.append(encodeFrame(encoded), 1, report.last);
      this.#unwrittenBatches = accepted ? 0 : this.#unwrittenBatches + 1;
    }
    onBatch?.(encoded);
    if (delivery) delivery.submit(encoded);
    else freeNow(encoded);
  }

  #commandTimes(): Partial<Closing> {
    if (!this.#atStart) return {};
    const [before, now] = [this.#atStart.children, childTimes()];
    return {
      userSeconds: now.userSeconds - before.userSeconds,
      systemSeconds: now.systemSeconds - before.systemSeconds,
      cores: availableParallelism(),
    };
  }
}
