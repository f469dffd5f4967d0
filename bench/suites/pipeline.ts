/** What an event costs the thread that records it and the worker that counts it. Each load has a process of its own. */
import { join } from 'node:path';
import { chosen, type Options } from '../options.ts';
import type { Cost } from '../pipeline.entry.ts';
import { compare, type Comparison, type Section, type Target } from '../results.ts';
import { execute, PATIENCE_MS, REPO } from '../system.ts';
import { atMost } from '../targets.ts';

/** The loads of load/events.ts, and the microseconds of the worker that an event of each may take. */
export const EVENT_LOADS = {
  'sequential-reads': 0.25,
  'random-writes': 0.25,
  'random-reads': 0.25,
  'small-files': undefined,
};

export async function* pipeline(options: Options): AsyncGenerator<Section> {
  const seconds = options.duration ?? 20 * options.seconds;
  const comparisons: Comparison[] = [];
  const targets: Target[] = [];
  const lines: string[] = [];
  for (const [load, limit] of chosen(EVENT_LOADS, options)) {
    const argv = [process.execPath, join(import.meta.dirname, 'pipeline.entry.js'), load, options.rate, seconds];
    const { stdout } = await execute(argv.map(String), REPO, { patienceMs: PATIENCE_MS + seconds * 1000 });
    const { engine, worker, lostEvents, peakBytes } = JSON.parse(stdout) as Cost;
    const byThread = new Map(Object.entries({ engine, worker }).map(([name, cost]) => [name, [{ value: cost * 1e6 }]]));
    comparisons.push(compare(load, 'µs', byThread));
    targets.push(...atMost(`worker time for an event of ${load}`, worker * 1e6, limit, 'µs'));
    lines.push(`${load}: ${lostEvents} events lost, ${Math.round(peakBytes / 1e6)} MB at the peak`);
  }
  if (comparisons.length === 0) return;
  const title = `${options.rate.toLocaleString('en-US')} events a second for ${seconds} s, without a mount`;
  yield { suite: 'pipeline', title, comparisons, text: lines.join('\n'), targets };
}
