/** What an agent sees of delivery: it hands over each batch and never waits. */
import type { DeliveryHealth } from '@iofs-ts/core/batch';
import type { DeliveryLog, DeliveryOptions } from './options.ts';
import { Outbox, type OutboxStatus } from './outbox.ts';
import { createFileSinks, createServerSinks } from './sinks/create.ts';
import { batches } from './spool/backlog.ts';

/** The outfile has no spool, so it gets this long even where the drain time is 0. */
const OUTFILE_DRAIN_MS = 5000;

export interface Undelivered {
  /** Batches that some sink has not got. */
  batches: number;
  /** One line each: what is left or lost, why, and how to send it. Empty if all went well. */
  messages: string[];
}

export interface Delivery {
  submit(encoded: Buffer): void;
  /** Errors and drops are those since the previous call. */
  health(): DeliveryHealth;
  close(drainMs: number): Promise<Undelivered>;
}

function total(statuses: OutboxStatus[], figure: (status: OutboxStatus) => number): number {
  return statuses.reduce((sum, status) => sum + figure(status), 0);
}

function describeLosses({ sinks, droppedBatches }: OutboxStatus): string[] {
  const messages = sinks.flatMap(({ name, pendingBatches, problem, lastRefusal }) => [
    pendingBatches > 0 && `${batches(pendingBatches)} not sent to ${name}: ${problem ?? 'the drain time ran out'}`,
    lastRefusal && `${name} refused some data for good: ${lastRefusal}`,
  ]);
  if (droppedBatches > 0) {
    messages.push(
      `${batches(droppedBatches)} dropped, oldest first, for lack of room (see --spool-size); \`iofs push\` can send them from a profile`,
    );
  }
  return messages.filter((message) => typeof message === 'string');
}

function describeSpool({ batches: left, inMemory }: OutboxStatus, directory: string): string[] {
  const messages = [
    left > inMemory &&
      `${batches(left - inMemory)} kept in ${directory}: run \`iofs push\` with the same server settings, or leave it to the next agent`,
    inMemory > 0 &&
      `${batches(inMemory)} could not be kept in ${directory}: \`iofs push\` can send them from a profile`,
  ];
  return messages.filter((message) => message !== false);
}

class AgentDelivery implements Delivery {
  /** The spool's directory, unless it ends with the agent. */
  readonly #keptIn: string | undefined;
  readonly #spooled: Outbox | undefined;
  readonly #local: Outbox | undefined;
  #reported = { errors: 0, droppedBatches: 0 };

  constructor(options: DeliveryOptions, log: DeliveryLog) {
    const common = { role: 'agent', maxBytes: options.spoolBytes, log } as const;
    const [servers, files] = [createServerSinks(options), createFileSinks(options)];
    const directory = options.spoolDirectory;
    this.#keptIn = options.temporarySpool ? undefined : directory;
    if (servers.length > 0) this.#spooled = new Outbox({ ...common, sinks: servers, directory });
    if (files.length > 0) this.#local = new Outbox({ ...common, sinks: files });
  }

  submit(encoded: Buffer): void {
    this.#spooled?.submit(encoded);
    this.#local?.submit(encoded);
  }

  health(): DeliveryHealth {
    const spool = this.#spooled?.status();
    const statuses = [spool, this.#local?.status()].filter((status) => status !== undefined);
    const errors = total(statuses, ({ sinks }) => sinks.reduce((sum, sink) => sum + sink.errors, 0));
    const droppedBatches = total(statuses, (status) => status.droppedBatches);
    const before = this.#reported;
    this.#reported = { errors, droppedBatches };
    return {
      spoolBatches: spool?.batches ?? 0,
      spoolBytes: spool?.bytes ?? 0,
      errors: errors - before.errors,
      droppedBatches: droppedBatches - before.droppedBatches,
    };
  }

  async close(drainMs: number): Promise<Undelivered> {
    const [spool, local] = await Promise.all([this.#spooled?.close(drainMs), this.#local?.close(OUTFILE_DRAIN_MS)]);
    const messages = [
      ...(local ? describeLosses(local) : []),
      ...(spool ? describeLosses(spool) : []),
      ...(spool && this.#keptIn ? describeSpool(spool, this.#keptIn) : []),
    ];
    return { batches: Math.max(spool?.batches ?? 0, local?.batches ?? 0), messages };
  }
}

/** Returns at once: neither a bad disk nor a bad server keeps an agent from starting. */
export function openDelivery(options: DeliveryOptions, log: DeliveryLog): Promise<Delivery> {
  return Promise.resolve(new AgentDelivery(options, log));
}
