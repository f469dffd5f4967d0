/** The list of jobs and the week's view of a collector that is full, while running jobs go on sending. */
import { setTimeout as sleep } from 'node:timers/promises';
import { formatCount } from '@iofs-ts/analysis/format/units';
import { LIMITS } from '@iofs-ts/collector/limits';
import type { Week } from '@iofs-ts/collector/pages/week';
import { encodeBatch } from '@iofs-ts/core/codec';
import { SimulatedNode } from '../../scripts/fleet/node.ts';
import { CollectorProcess } from '../fleet/servers.ts';
import { type Options, scaled } from '../options.ts';
import type { Section } from '../results.ts';
import { failure } from '../system.ts';
import { table } from '../tables.ts';

const RUNNING_JOBS = 2000;
const BATCHES_PER_REQUEST = 15;
const FIXARRAY = 0x90;
/** Of this many nodes in a row, no two share a job. */
const NODE_STRIDE = 64;
const INTERVAL_MS = 10_000;
const PATHS = ['/jobs', '/jobs?sort=user', '/jobs?q=train&sort=io', '/week'];
const TRIES = 5;
/** Each new job costs two syncs. */
const STORING_MS = 900_000;
/** Jobs are judged with spare processor time only, so on a busy machine not all of them are within this time. */
const JUDGING_MS = 120_000;

async function timed(collector: CollectorProcess, path: string, body?: Buffer): Promise<[ms: number, text: string]> {
  const headers = { authorization: `Bearer ${collector.token}`, 'content-type': 'application/msgpack' };
  const startMs = performance.now();
  const init = body ? { method: 'POST', headers, body: new Uint8Array(body) } : { headers };
  const reply = await fetch(`http://127.0.0.1:${collector.port}${path}`, init);
  const text = await reply.text();
  if (!reply.ok) throw failure(`the collector answered ${path} with ${text}`);
  return [performance.now() - startMs, text];
}

/** Sends an interval of each node. Returns how long each answer took. */
async function send(collector: CollectorProcess, nodes: SimulatedNode[], ends: boolean): Promise<number[]> {
  const waitsMs: number[] = [];
  for (let at = 0; at < nodes.length; at += BATCHES_PER_REQUEST) {
    const closing = ends ? { seconds: INTERVAL_MS / 1000 } : undefined;
    const batches = nodes
      .slice(at, at + BATCHES_PER_REQUEST)
      .map((node) => encodeBatch({ ...node.nextBatch(Date.now() - INTERVAL_MS, Date.now()), closing }));
    const body = Buffer.concat([Buffer.from([FIXARRAY + batches.length]), ...batches]);
    waitsMs.push((await timed(collector, '/v1/batches', body))[0]);
    if (!ends) await sleep((INTERVAL_MS * BATCHES_PER_REQUEST) / nodes.length);
  }
  return waitsMs;
}

export async function* keptJobs(options: Options): AsyncGenerator<Section> {
  const [count, running] = [Math.min(LIMITS.jobs, scaled(LIMITS.jobs, options)), scaled(RUNNING_JOBS, options)];
  const nodes = Array.from({ length: count }, (_, job) => new SimulatedNode(job * NODE_STRIDE));
  const collector = await new CollectorProcess(undefined).ready();
  await send(collector, nodes.slice(running), true);
  await collector.written(count - running, STORING_MS);
  const pending = async (): Promise<number> =>
    (JSON.parse((await timed(collector, '/v1/week'))[1]) as Week).pendingJobs;
  const deadline = Date.now() + JUDGING_MS;
  while ((await pending()) > 0 && Date.now() < deadline) await sleep(5000);
  const judged = count - running - (await pending());
  const rows: [what: string, ms: number][] = [];

  const sending = send(collector, nodes.slice(0, running), false);
  for (const path of PATHS) {
    const times: number[] = [];
    for (; times.length < TRIES; await sleep(200)) times.push((await timed(collector, path))[0]);
    rows.push([`${path}, the median of ${TRIES}`, times.sort((a, b) => a - b)[TRIES >> 1]!]);
  }
  rows.push(['the slowest answer to a batch meanwhile', Math.max(...(await sending))]);
  const cells = rows.map(([what, ms]) => [what, formatCount(ms)]);
  const text = `${table('lr', ['', 'ms'], cells)}\n\n${formatCount(judged)} jobs had been judged. The collector took ${formatCount(collector.megabytes('VmHWM'))} MB at most.`;
  collector.stop();
  const title = `${formatCount(count)} kept jobs of one batch, of which ${formatCount(running)} run`;
  yield { suite: 'kept-jobs', title, text };
}
