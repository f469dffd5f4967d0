/** Sends stored data and says how it went. Nothing is spooled: the files are still there for another try. */
import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMs, HURRIED_BACKOFF_MS } from './forward/backoff.ts';
import { CHUNK_LIMITS } from './forward/forwarder.ts';
import { Transfer } from './forward/transfer.ts';
import type { DeliveryLog } from './options.ts';
import { openOutbox } from './outbox.ts';
import type { Sink } from './sinks/sink.ts';
import type { ChunkLimits } from './spool/backlog.ts';

const POLL_MS = 20;

export interface PushResult {
  name: string;
  writtenBatches: number;
  /** Why it gave up before the end. */
  problem?: string;
  /** Why some data was last refused for good. */
  lastRefusal?: string;
}

function* chunksOf(payloads: Iterable<Buffer>, limits: ChunkLimits): Generator<Buffer[]> {
  let [chunk, bytes] = [[] as Buffer[], 0];
  for (const payload of payloads) {
    chunk.push(payload);
    bytes += payload.length;
    if (bytes < limits.bytes && chunk.length < limits.batches) continue;
    yield chunk;
    [chunk, bytes] = [[], 0];
  }
  if (chunk.length > 0) yield chunk;
}

/** Returns the reason for giving up, if it did. */
async function complete(transfer: Transfer, patienceMs: number): Promise<string | undefined> {
  const { signal } = new AbortController();
  let deadline: number | undefined;
  for (let failures = 1; ; failures++) {
    const failure = await transfer.run(signal);
    if (!failure) return undefined;
    deadline ??= performance.now() + patienceMs;
    const waitMs = backoffMs(failures, HURRIED_BACKOFF_MS, failure.details.retryAfterMs);
    if (failure.action === 'hold' || performance.now() + waitMs > deadline) return failure.message;
    await sleep(waitMs);
  }
}

/** Goes on for as long as the sink takes data, and tries a failed write again for `patienceMs`. Closes the sink. */
export async function pushBatches(sink: Sink, payloads: Iterable<Buffer>, patienceMs: number): Promise<PushResult> {
  const result: PushResult = { name: sink.name, writtenBatches: 0 };
  try {
    for (const chunk of chunksOf(payloads, sink.burst?.chunkLimits ?? CHUNK_LIMITS)) {
      const transfer = new Transfer(sink, chunk, (reason) => (result.lastRefusal = reason), sink.burst?.writes);
      result.problem = await complete(transfer, patienceMs);
      if (result.problem !== undefined) break;
      result.writtenBatches += transfer.batches;
    }
    return result;
  } finally {
    await sink.close();
  }
}

/** Sends what ended agents left in a spool for these sinks. What has been sent is removed. */
export async function pushSpool(
  sinks: Sink[],
  directory: string,
  patienceMs: number,
  log: DeliveryLog,
): Promise<PushResult[]> {
  const outbox = await openOutbox({ directory, maxBytes: Infinity, role: 'agent', sinks, log });
  for (let healthyMs = performance.now(); ; await sleep(POLL_MS)) {
    const waiting = outbox.status().sinks.filter((sink) => sink.pendingBatches > 0);
    if (waiting.some((sink) => sink.problem === undefined)) healthyMs = performance.now();
    else if (waiting.length === 0 || performance.now() - healthyMs >= patienceMs) break;
  }
  return (await outbox.close(0)).sinks;
}
