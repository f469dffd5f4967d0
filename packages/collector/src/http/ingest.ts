/** `POST /v1/batches`. The cheap refusals come first, and none of them needs the body. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { describeError, errorCode } from '@iofs-ts/core/errors';
import type { Outbox } from '@iofs-ts/delivery/outbox';
import type { TokenHolder } from '../access/gate.ts';
import type { RecentJobs } from '../jobs/recent.ts';
import { LIMITS } from '../limits.ts';
import type { LoadModel } from '../load/model.ts';
import { type LoadReading, readingOf } from '../load/reading.ts';
import type { Metrics } from '../metrics.ts';
import { Refusal, retryLater } from '../refusal.ts';
import { admit, inflate, tooLarge } from '../wire/admit.ts';
import { noRoom, readBody, type BodyBudget } from './body.ts';
import { json, type HttpAnswer } from './respond.ts';

const MSGPACK = /^application\/(?:x-|vnd\.)?msgpack\s*(?:;|$)/i;
const FULL_RETRY_SECONDS = 5;

export interface Intake {
  outbox: Outbox;
  recent?: RecentJobs;
  budget: BodyBudget;
  metrics: Metrics;
  load: LoadModel;
  stallMs: number;
}

/** Returns whether the body is compressed. */
function checkHeaders({ headers }: IncomingMessage): boolean {
  if (Number(headers['content-length']) > LIMITS.bodyBytes) throw tooLarge();
  if (!MSGPACK.test(headers['content-type'] ?? '')) {
    throw new Refusal('wrong-media-type', 'the Content-Type must be application/msgpack');
  }
  const encoding = headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding !== 'gzip' && encoding !== 'identity') {
    throw new Refusal('wrong-media-type', 'the Content-Encoding must be gzip, or absent');
  }
  return encoding === 'gzip';
}

async function store(outbox: Outbox, batches: Buffer[]): Promise<void> {
  try {
    if (batches.length > 0) await outbox.append(batches);
  } catch (error) {
    const code = errorCode(error) === 'spool-full' ? 'spool-full' : 'unavailable';
    throw retryLater(code, `the collector cannot store batches now: ${describeError(error)}`, FULL_RETRY_SECONDS);
  }
}

export async function ingest(intake: Intake, holder: TokenHolder, response: ServerResponse): Promise<HttpAnswer> {
  const request = response.req;
  const compressed = checkHeaders(request);
  if (request.headers.expect !== undefined) response.writeContinue();
  const lease = intake.budget.lease(holder.user);
  try {
    const sent = await readBody(request, lease, intake.stallMs);
    const body = compressed ? inflate(sent) : sent;
    if (!lease.resize(body.length)) throw noRoom();
    const readings: LoadReading[] = [];
    const batches = admit(body, holder, Date.now(), (batch, payload) => readings.push(readingOf(batch, payload)));
    await store(intake.outbox, batches);
    intake.recent?.add(batches);
    for (const reading of readings) intake.load.add(reading, Date.now());
    const { received } = intake.metrics;
    received.requests++;
    received.batches += batches.length;
    received.bytes += body.length;
    return json(200, { accepted: batches.length });
  } finally {
    lease.resize(0);
  }
}
