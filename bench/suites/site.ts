/** A collector's view of a large site: how soon it answers and shows a storm, and what that costs its intake. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatCount } from '@iofs-ts/analysis/format/units';
import type { SiteLoad } from '@iofs-ts/collector/load/view';
import { jobName, type SimulatedSite } from '../../scripts/fleet/node.ts';
import { Fleet } from '../fleet/senders.ts';
import { CollectorProcess, freePort, startDiscarder } from '../fleet/servers.ts';
import { chosen, type Options, scaled } from '../options.ts';
import { type Section, spread, type Target } from '../results.ts';
import { failure, PATIENCE_MS } from '../system.ts';
import { atLeast, atMost } from '../targets.ts';
import { type IntakeCase, type IntakeResult, intakeTable, measureIntake } from './collector.ts';

const USUAL_NODES = 10_000;
const NODES_PER_JOB = 5;
const INTERVAL_MS = 10_000;
/** Before the storm. `--duration 330` fills the view's five minutes. */
const QUIET_SECONDS = 80;
const ASK_EVERY_MS = 3000;
const FLOOD_BATCHES_PER_NODE = 3;
const TARGETS = { answerSeconds: 1, stormSeconds: 15, intakeShare: 0.9, megabytes: 600 };

/** By the names that `--workloads` takes. */
const SINKS: Record<string, Pick<IntakeCase, 'title' | 'database'>> = {
  jobs: { title: 'job store' },
  flood: { title: 'database', database: startDiscarder },
};

async function ask({ port, token }: CollectorProcess, path: string): Promise<{ text: string; seconds: number }> {
  const startMs = performance.now();
  const init = { headers: { authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(PATIENCE_MS) };
  const reply = await fetch(`http://127.0.0.1:${port}${path}`, init);
  const text = await reply.text();
  if (!reply.ok) throw failure(`${path} answered ${reply.status}: ${text}`);
  return { text, seconds: (performance.now() - startMs) / 1000 };
}

/** A job that has been quiet starts the storm. It counts as shown once it is first, with its habit. */
async function secondsToShowStorm(collector: CollectorProcess, simulated: SimulatedSite): Promise<number> {
  const { job, fromMs } = (simulated.storm = { job: 0, fromMs: Date.now() });
  while (Date.now() - fromMs < PATIENCE_MS) {
    const { filesystems } = JSON.parse((await ask(collector, '/v1/load?limit=10')).text) as SiteLoad;
    const shown = filesystems.some(
      ({ jobs: [top] }) => top?.job === jobName(job) && top.finding?.id === 'reopen-churn',
    );
    if (shown) break;
    await sleep(250);
  }
  return (Date.now() - fromMs) / 1000;
}

/** Somebody has the page open, and Prometheus scrapes as often. Gives the slowest of each, and the running jobs. */
async function watch(collector: CollectorProcess, seconds: number): Promise<number[]> {
  const slowest: [page: number, scrape: number] = [0, 0];
  await sleep(INTERVAL_MS);
  for (const endMs = Date.now() + 1000 * seconds; Date.now() < endMs; await sleep(ASK_EVERY_MS)) {
    slowest[0] = Math.max(slowest[0], (await ask(collector, '/')).seconds);
    slowest[1] = Math.max(slowest[1], (await ask(collector, '/metrics/jobs')).seconds);
  }
  const { filesystems } = JSON.parse((await ask(collector, '/v1/load')).text) as SiteLoad;
  const running = filesystems.flatMap((filesystem) => filesystem.jobs).filter((job) => job.running).length;
  return [...slowest, running];
}

async function live({ title, database }: (typeof SINKS)[string], nodes: number, seconds: number): Promise<Target[]> {
  const port = await freePort();
  const stopDatabase = await database?.(port);
  const collector = await new CollectorProcess(database && port).ready();
  const simulated: SimulatedSite = { nodesPerJob: NODES_PER_JOB };
  const fleet = new Fleet(collector, nodes, simulated);
  await fleet.connect();
  let megabytes = 0;
  const sampler = setInterval(() => {
    megabytes = Math.max(megabytes, collector.megabytes('VmRSS') + collector.helperMegabytes());
  }, 250);
  const stop = new AbortController();
  const observe = async (): Promise<number[]> => [
    ...(await watch(collector, seconds)),
    await secondsToShowStorm(collector, simulated),
  ];
  const [[page, scrape, running, storm]] = await Promise.all([
    observe().finally(() => stop.abort()),
    fleet.live(INTERVAL_MS, stop.signal),
  ]);
  clearInterval(sampler);
  megabytes = Math.max(megabytes, collector.megabytes('VmHWM'));
  fleet.close();
  collector.stop();
  stopDatabase?.();
  return [
    ...atLeast(`${title}: jobs shown as running`, running, Math.ceil(nodes / NODES_PER_JOB)),
    ...atMost(`${title}: the first page, slowest answer`, page, TARGETS.answerSeconds, 's'),
    ...atMost(`${title}: /metrics/jobs, slowest answer`, scrape, TARGETS.answerSeconds, 's'),
    ...atMost(`${title}: a new storm is on top, with its finding`, storm, TARGETS.stormSeconds, 's'),
    ...atMost(`${title}: peak memory, with its helper processes`, megabytes, TARGETS.megabytes, 'MB'),
    ...atMost(`${title}: requests that had to be sent again`, fleet.retries, 0),
  ];
}

/** This checkout and the others take turns, and a ratio compares rates of the same round. */
async function intake(sink: (typeof SINKS)[string], nodes: number, options: Options): Promise<Section> {
  const load = { ...sink, nodes, batches: nodes * FLOOD_BATCHES_PER_NODE, site: { nodesPerJob: NODES_PER_JOB } };
  const others = options.checkout.map(([title, root]) => ({ title, iofs: join(root, 'scripts/iofs') }));
  const players = [{ title: 'this checkout' }, ...others].map((player) => ({ player, results: [] as IntakeResult[] }));
  for (let round = 0; round < options.rounds; round++) {
    for (const { player, results } of round % 2 ? players.toReversed() : players) {
      results.push(await measureIntake({ ...load, ...player }));
    }
  }
  const ours = players[0]!.results;
  const targets = players.slice(1).flatMap(({ player, results }) => {
    const { median } = spread(results.map(({ rate }, round) => ours[round]!.rate / rate));
    return atLeast(`${sink.title}: batches a second against ${player.title}`, median, TARGETS.intakeShare, '×');
  });
  const peak = Math.max(...ours.map(({ peakMegabytes }) => peakMegabytes));
  targets.push(...atMost(`${sink.title}: peak memory of the collector, flat out`, peak, TARGETS.megabytes, 'MB'));
  const hint = others.length > 0 ? '' : '\n\nGive --checkout old=DIR to compare these rates with an earlier release.';
  const text = intakeTable(players.flatMap(({ results }) => results)) + hint;
  return { suite: 'site', title: `${formatCount(nodes)} nodes flat out, into a ${sink.title}`, text, targets };
}

export async function* site(options: Options): AsyncGenerator<Section> {
  const { nodes = USUAL_NODES, duration = scaled(QUIET_SECONDS, options) } = options;
  const size = `${formatCount(nodes)} nodes in ${formatCount(Math.ceil(nodes / NODES_PER_JOB))} running jobs`;
  for (const [, sink] of chosen(SINKS, options)) {
    const title = `${size}, a batch every ${INTERVAL_MS / 1000} s, into a ${sink.title}`;
    yield { suite: 'site', title, targets: await live(sink, nodes, duration) };
    yield await intake(sink, nodes, options);
  }
}
