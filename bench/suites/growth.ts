/** Ten times the work may cost ten times the time, and no more memory. */
import { AGENT_START_MS, Launches } from '../launches.ts';
import { type Options, scaled } from '../options.ts';
import { compare, type Comparison, type Section, type Target } from '../results.ts';
import { chosenLaunchers, PRELOAD } from '../subjects.ts';
import { atMost } from '../targets.ts';

/** The kind of load/calls.c, and how many make the smaller run. A tick is 10 ms. */
const DIMENSIONS = {
  calls: ['read', 1_000_000],
  files: ['file', 10_000],
  processes: ['process', 300],
  'run time': ['tick', 200],
} as const;
const FACTOR = 10;
/** The heap of a longer run is collected later, even if it holds no more. */
const FLAT = 1.25;

export async function* growth(options: Options): AsyncGenerator<Section> {
  const launches = new Launches(options, chosenLaunchers(options, [PRELOAD]));
  for (const { subject } of launches.agents) {
    const comparisons: Comparison[] = [];
    const targets: Target[] = [];
    for (const [dimension, [kind, count]] of Object.entries(DIMENSIONS)) {
      const counts = [1, FACTOR].map((factor) => factor * scaled(count, options));
      const runs = [];
      for (const steps of counts) {
        const run = await launches.loop(subject, { pauseMs: AGENT_START_MS, counts: { [kind]: steps } });
        runs.push([run.seconds - AGENT_START_MS / 1000, run.agentCpuSeconds, run.agentPeakBytes / 1e6]);
      }
      const figures = [
        ['time', 's', FACTOR],
        ["the agent's CPU", 's', FACTOR],
        ["the agent's peak", 'MB', FLAT],
      ] as const;
      for (const [index, [what, unit, limit]] of figures.entries()) {
        const values = runs.map((run) => run[index]!);
        const bySize = new Map(values.map((value, size) => [`${counts[size]} × ${kind}`, [{ value }]]));
        comparisons.push(compare(`${dimension}: ${what}`, unit, bySize));
        targets.push(
          ...atMost(`${subject.name}, ten times the ${dimension}: ${what}`, values[1]! / values[0]!, limit, '×'),
        );
      }
    }
    yield { suite: 'growth', title: subject.name, comparisons, targets };
  }
  launches.remove();
}
