/** A spool with a forwarder for each sink: batches go in once, and come out at every destination. */
import { describeError } from '@iofs-ts/core/errors';
import { Forwarder } from './forward/forwarder.ts';
import { throttled } from './forward/throttle.ts';
import type { DeliveryLog } from './options.ts';
import type { Sink } from './sinks/sink.ts';
import { MemoryBacklog } from './spool/memory.ts';
import { LEASE_MS } from './spool/owner.ts';
import { ignore } from './spool/segment.ts';
import { Spool } from './spool/spool.ts';

const MIB = 1024 * 1024;
/** What an agent keeps when the disk takes nothing: about an hour of ordinary batches. */
const MEMORY_BYTES = 16 * MIB;
/** How long a disk that hangs can delay an exit, beyond the drain. */
const DISK_PATIENCE_MS = 10_000;

/**
 * A collector has acknowledged each batch in its spool, so it syncs always, and refuses new batches when it is full.
 * It shares its directory with nobody, so it needs no lease. An agent must never wait or refuse, so it drops the oldest.
 */
const ROLES = {
  agent: { whenFull: 'drop-oldest', sync: 'backlog', maxQueuedBytes: MEMORY_BYTES, leaseMs: LEASE_MS, lingerMs: 0 },
  collector: { whenFull: 'refuse', sync: 'always', maxQueuedBytes: Infinity, leaseMs: 0, lingerMs: 100 },
} as const;

export interface OutboxOptions {
  /** Without one, batches wait in memory only. */
  directory?: string;
  maxBytes: number;
  role: keyof typeof ROLES;
  sinks: Sink[];
  log: DeliveryLog;
}

export interface SinkStatus {
  kind: string;
  name: string;
  pendingBatches: number;
  writtenBatches: number;
  /** Batches, lines or writes that were given up for good. */
  refusals: number;
  lastRefusal?: string;
  /** Failed writes, and refusals. */
  errors: number;
  /** About how long the oldest pending batch has waited. */
  lagSeconds: number;
  /** Why the last write failed, if it did. */
  problem?: string;
}

/** The counters run from the outbox's start. */
export interface OutboxStatus {
  /** The batches that at least one sink still lacks. */
  batches: number;
  bytes: number;
  /** Those of `batches` that are not on disk. */
  inMemory: number;
  droppedBatches: number;
  sinks: SinkStatus[];
}

/** Waits for `work`, but for no longer than `ms`. */
async function within(ms: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
  clearTimeout(timer);
}

export class Outbox {
  /** Resolves once what earlier processes left has been taken over. */
  adopted: Promise<void>;
  readonly #spool: Spool | undefined;
  readonly #memory: MemoryBacklog;
  readonly #forwarders: Forwarder[];
  readonly #abort = new AbortController();
  readonly #warnOfDisk: (message: string) => void;
  readonly #warnOfDrop: (message: string) => void;
  readonly #housekeeping: NodeJS.Timeout;
  readonly #submitting = new Set<Promise<void>>();
  #moving: Promise<void> | undefined;
  #droppedBatches = 0;

  constructor({ directory, maxBytes, role, sinks, log }: OutboxOptions) {
    // A collector's backlog is for whichever database it is given next, so that a wrong address can be corrected.
    const destinations = sinks.map((sink) => (role === 'collector' ? [sink.kind] : sink.destinations));
    const onDrop = (count: number): void => this.#dropped(count);
    const { lingerMs, ...policy } = ROLES[role];
    this.#warnOfDisk = throttled(log);
    this.#warnOfDrop = throttled(log);
    this.#spool = directory ? new Spool({ ...policy, directory, maxBytes, destinations, log, onDrop }) : undefined;
    this.#memory = new MemoryBacklog(destinations, MEMORY_BYTES);
    const shared = { backlogs: [this.#spool ?? [], this.#memory].flat(), lingerMs, log, signal: this.#abort.signal };
    this.#forwarders = sinks.map((sink, at) => {
      const burst = role === 'collector' ? sink.burst : undefined;
      return new Forwarder({ ...shared, sink, burst, destination: destinations[at]! });
    });
    this.adopted = this.#adopt(directory);
    this.#housekeeping = setInterval(() => {
      this.adopted = this.adopted.then(() => this.#adopt(directory));
    }, LEASE_MS / 4).unref();
  }

  /** Resolves once the batches are in the spool. Rejects with the code `spool-full` or `spool-unwritable`. */
  async append(payloads: Buffer[]): Promise<void> {
    if (this.#spool) await this.#spool.append(payloads);
    else for (const payload of payloads) this.#dropped(this.#memory.add(payload));
    this.#notify();
  }

  /** For a caller that can neither wait nor be refused: what the disk does not take is kept in memory. */
  submit(payload: Buffer): void {
    const stored = this.append([payload]).then(
      () => void this.#moveToDisk(),
      (error: unknown) => {
        this.#warnOfDisk(`${describeError(error)}; batches wait in memory instead`);
        this.#dropped(this.#memory.add(payload));
        this.#notify();
      },
    );
    this.#submitting.add(stored);
    void stored.finally(() => this.#submitting.delete(stored));
  }

  status(): OutboxStatus {
    const inMemory = this.#memory.pending();
    return {
      batches: (this.#spool?.pending() ?? 0) + inMemory,
      bytes: (this.#spool?.pendingBytes ?? 0) + this.#memory.bytes,
      inMemory,
      droppedBatches: this.#droppedBatches,
      sinks: this.#forwarders.map((forwarder) => this.#sinkStatus(forwarder)),
    };
  }

  /** Keeps sending for up to `drainMs`, then leaves the rest on disk. What is `inMemory` in the result is lost. */
  async close(drainMs: number): Promise<OutboxStatus> {
    clearInterval(this.#housekeeping);
    const stored = Promise.all([...this.#submitting, this.adopted]);
    const drained = stored.then(() => Promise.all(this.#forwarders.map((forwarder) => forwarder.drain())));
    await within(drainMs, drained);
    this.#abort.abort();
    await within(
      DISK_PATIENCE_MS,
      drained.then(() => this.#moving).then(() => this.#moveToDisk()),
    );
    const status = this.status();
    const closing = [this.#spool?.close(), ...this.#forwarders.map(({ sink }) => sink.close())];
    await within(DISK_PATIENCE_MS, Promise.allSettled(closing.filter((step) => step !== undefined)));
    return status;
  }

  #sinkStatus(forwarder: Forwarder): SinkStatus {
    const { sink, pending, writtenBatches, refusals, lastRefusal, errors, problem } = forwarder;
    const sinceMs = Math.max(forwarder.caughtUpMs, this.#spool?.oldestMs(forwarder.destination) ?? 0);
    const lagSeconds = pending > 0 && sinceMs > 0 ? Math.max(0, Date.now() - sinceMs) / 1000 : 0;
    const { kind, name } = sink;
    return { kind, name, pendingBatches: pending, writtenBatches, refusals, lastRefusal, errors, lagSeconds, problem };
  }

  #notify(): void {
    for (const forwarder of this.#forwarders) forwarder.notify();
  }

  async #adopt(directory: string | undefined): Promise<void> {
    await this.#spool?.adopt(this.#abort.signal).catch((error: unknown) => {
      this.#warnOfDisk(`cannot use the spool in ${directory}: ${describeError(error)}`);
    });
    if (this.#spool?.pending()) for (const forwarder of this.#forwarders) forwarder.notify(0);
  }

  #moveToDisk(): Promise<void> | undefined {
    if (!this.#spool || this.#memory.bytes === 0) return undefined;
    return (this.#moving ??= this.#memory
      .moveTo((payload) => this.append([payload]))
      .catch(ignore)
      .finally(() => (this.#moving = undefined)));
  }

  #dropped(count: number): void {
    this.#droppedBatches += count;
    if (count > 0) this.#warnOfDrop('the oldest unsent batches are being dropped: the spool is full or damaged');
  }
}

/** Resolves once the backlog of earlier processes has been taken over. */
export async function openOutbox(options: OutboxOptions): Promise<Outbox> {
  const outbox = new Outbox(options);
  await outbox.adopted;
  return outbox;
}
