/** What an event costs the thread that records it and the worker that counts it. Each load has a process of its own. */
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AGENT_START_MS, Launches } from '../launches.ts';
import { chosen, type Options, scaled } from '../options.ts';
import type { Cost } from '../pipeline.entry.ts';
import { compare, type Comparison, type Section, type Target } from '../results.ts';
import { makeHome, temporaryDirectory } from '../stage.ts';
import { chosenLaunchers, MODEL_FILE, PRELOAD } from '../subjects.ts';
import { execute, PATIENCE_MS, REPO } from '../system.ts';
import { atMost } from '../targets.ts';

const LIMIT_MICROSECONDS = 0.25;
const DEAR_SHARE = 0.4;

/** The loads of load/events.ts. A `dear` one comes more slowly. */
export const EVENT_LOADS: Record<string, { limit?: number; dear?: boolean }> = {
  'sequential-reads': { limit: LIMIT_MICROSECONDS },
  'random-writes': { limit: LIMIT_MICROSECONDS },
  'random-reads': { limit: LIMIT_MICROSECONDS },
  'scattered-writes': { dear: true },
  'small-files': { dear: true },
};

/** The kinds of load/calls.c, and how many of each. */
const CALLS = { read: 8_000_000, write: 4_000_000, 'open-close': 2_000_000, stat: 3_000_000, file: 100_000 };

function byName(figures: Record<string, number>): Map<string, { value: number }[]> {
  return new Map(Object.entries(figures).map(([name, seconds]) => [name, [{ value: seconds * 1e6 }]]));
}

async function* withoutEngine(options: Options): AsyncGenerator<Section> {
  const seconds = options.duration ?? 15 * options.seconds;
  const aside = temporaryDirectory(tmpdir());
  const model = join(makeHome(join(aside.path, 'home')), MODEL_FILE);
  const measure = async (load: string): Promise<Cost> => {
    const argv = [process.execPath, join(import.meta.dirname, 'pipeline.entry.js'), load, model];
    const rate = options.rate * (EVENT_LOADS[load]!.dear ? DEAR_SHARE : 1);
    const patienceMs = PATIENCE_MS + 2 * seconds * 1000;
    const { stdout } = await execute([...argv, rate, seconds].map(String), REPO, { patienceMs });
    return JSON.parse(stdout) as Cost;
  };
  const comparisons: Comparison[] = [];
  const targets: Target[] = [];
  const lines: string[] = [];
  for (const [load, { limit }] of chosen(EVENT_LOADS, options)) {
    const { engine, worker, warmingSeconds, lostEvents, peakBytes } = await measure(load);
    comparisons.push(compare(load, 'µs', byName({ engine, worker })));
    targets.push(...atMost(`worker time for an event of ${load}`, worker * 1e6, limit, 'µs'));
    const [warmingMs, megabytes] = [warmingSeconds * 1000, peakBytes / 1e6].map(Math.round);
    lines.push(`${load}: ${warmingMs} ms more to warm up, ${lostEvents} events lost, ${megabytes} MB at the peak`);
  }
  aside.remove();
  if (comparisons.length === 0) return;
  const title = `up to ${options.rate.toLocaleString('en-US')} events a second for ${seconds} s, without a mount`;
  yield { suite: 'pipeline', title, comparisons, text: lines.join('\n'), targets };
}

/** All threads of the agent, warming up included, less what it takes for a program that makes no call. */
async function* behindProbe(options: Options): AsyncGenerator<Section> {
  const preload = chosenLaunchers(options, [PRELOAD]).find(({ name }) => name === PRELOAD);
  if (!preload || options.workloads) return;
  const launches = new Launches(options, [preload]);
  const idle = await launches.loop(preload, { pauseMs: AGENT_START_MS, counts: {} });
  const comparisons: Comparison[] = [];
  const targets: Target[] = [];
  for (const [kind, count] of Object.entries(CALLS)) {
    const run = await launches.loop(preload, { pauseMs: AGENT_START_MS, counts: { [kind]: scaled(count, options) } });
    const each = (run.agentCpuSeconds - idle.agentCpuSeconds) / (run.events - run.lostEvents);
    comparisons.push(compare(kind, 'µs', byName({ agent: each })));
    const limit = kind === 'read' || kind === 'write' ? LIMIT_MICROSECONDS : undefined;
    targets.push(...atMost(`preload's agent, time for a ${kind}`, each * 1e6, limit, 'µs'));
  }
  launches.remove();
  yield { suite: 'pipeline', title: "the agent's time for each event of a real program", comparisons, targets };
}

export async function* pipeline(options: Options): AsyncGenerator<Section> {
  yield* withoutEngine(options);
  yield* behindProbe(options);
}
