/** What a monitor inside the program adds to a call, to a process and to an `exec`. The loops are in C. */
import { AGENT_START_MS, Launches, type Loop } from '../launches.ts';
import { type Options, scaled } from '../options.ts';
import { compareEach, type Figure, type Section } from '../results.ts';
import { DARSHAN, NO_MOUNT, PRELOAD } from '../subjects.ts';
import { failure } from '../system.ts';
import { atMost, excessOf } from '../targets.ts';

const CALLS = { read: 400_000, write: 200_000, 'open-close': 100_000, stat: 200_000 };
const EXECS = 400;
/** Enough to touch every page of a ring. */
const READS_BEFORE_WEIGHING = 200_000;

/** The kinds of load/calls.c: how many calls, and the microseconds that probe and agent together may take for each. */
const COSTS = {
  read: { what: 'a sequential read', count: 4_000_000, limit: 0.2 },
  'stat-in-turn': { what: 'a call by path on a file that was seen before', count: 2_000_000, limit: 0.8 },
};

/** On one core, the time that a run takes longer is the processor time of the monitor. Its start is taken off. */
export async function* processorCost(options: Options): AsyncGenerator<Section> {
  const launches = new Launches(options);
  launches.pinned = true;
  const comparisons = await compareEach(launches.players, options.rounds, async ({ subject }) => {
    const secondsOf = async (counts: Loop['counts']): Promise<number> =>
      (await launches.loop(subject, { pauseMs: AGENT_START_MS, counts })).seconds;
    const idle = await secondsOf({});
    const figures: Figure[] = [];
    for (const [kind, { what, count }] of Object.entries(COSTS)) {
      const many = scaled(count, options);
      figures.push([what, 'µs', (((await secondsOf({ [kind]: many })) - idle) / many) * 1e6]);
    }
    return figures;
  });
  launches.remove();
  const targets = Object.values(COSTS).flatMap(({ what, limit }, index) =>
    atMost(`probe and agent together, ${what}`, excessOf(comparisons[index]!, PRELOAD, NO_MOUNT), limit, 'µs'),
  );
  yield {
    suite: 'cost',
    title: 'processor time for each call, with its monitor on the same core',
    comparisons,
    targets,
  };
}

export async function* calls(options: Options): AsyncGenerator<Section> {
  const launches = new Launches(options);
  const kinds = Object.entries(CALLS).map(([kind, count]): [string, number] => [kind, scaled(count, options)]);
  const loop = { pauseMs: AGENT_START_MS, counts: Object.fromEntries(kinds) };
  const total = kinds.reduce((sum, [, count]) => sum + count, 0);
  let lost: number | undefined;
  const comparisons = await compareEach(launches.players, options.rounds, async ({ subject }) => {
    const { printed, events, lostEvents } = await launches.loop(subject, loop);
    if (subject.settings && events < total) throw failure(`${subject.name} saw ${events} of ${total} calls`);
    if (subject.name === PRELOAD) lost = (lost ?? 0) + lostEvents;
    return kinds.map(([kind, count]) => [kind, 'µs', (printed[kind]! / count) * 1e6]);
  });
  launches.remove();
  const targets = comparisons.flatMap((comparison) => {
    const kind = comparison.workload;
    const [ours, theirs] = [PRELOAD, DARSHAN].map((subject) => excessOf(comparison, subject, NO_MOUNT));
    return [
      ...(kind === 'read' || kind === 'write' ? atMost(`preload adds to a ${kind}`, ours, 0.2, 'µs') : []),
      // Darshan does not count a stat.
      ...(kind === 'stat' ? [] : atMost(`preload adds to ${kind}, against what Darshan adds`, ours, theirs, 'µs')),
    ];
  });
  targets.push(...atMost('events that preload lost in these loops', lost, 0));
  yield { suite: 'calls', title: 'one process, cached, 4 KiB', comparisons, targets };
}

export async function* processCost(options: Options): AsyncGenerator<Section> {
  const launches = new Launches(options);
  const counts = { read: scaled(READS_BEFORE_WEIGHING, options), exec: scaled(EXECS, options) };
  const comparisons = await compareEach(launches.players, options.rounds, async ({ subject }) => {
    const { printed } = await launches.loop(subject, { pauseMs: AGENT_START_MS, counts });
    return [
      ['resident memory', 'MB', printed['residentBytes']! / 1e6],
      ['exec of true', 'ms', (printed['exec']! / counts.exec) * 1000],
    ];
  });
  launches.remove();
  const [memory, exec] = comparisons.map((comparison) => excessOf(comparison, PRELOAD, NO_MOUNT));
  const targets = [
    ...atMost('preload adds to a process', memory, 2, 'MB'),
    ...atMost('preload adds to an exec', exec, 0.5, 'ms'),
  ];
  yield { suite: 'process', title: 'what each monitored process pays', comparisons, targets };
}
