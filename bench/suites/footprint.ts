/** What monitoring costs when there is nothing to monitor. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Launches } from '../launches.ts';
import type { Options } from '../options.ts';
import { compare, interleave, type Sample, type Section } from '../results.ts';
import { onStage } from '../stage.ts';
import { chosenLaunchers, chosenSubjects, DEFAULT_FUSE, PRELOAD } from '../subjects.ts';
import { atMost, ratioOf } from '../targets.ts';

const NODE = 'node -e 0';
const STARTS_PER_ROUND = 3;
/** These two are multiples of `--seconds`: by default 3 s, and 4 s for each round. */
const IDLE_SETTLING = 15;
const IDLE_SAMPLE = 20;

export async function* startUp(options: Options): AsyncGenerator<Section> {
  // It would triple the time of a bare Node, and iofs hides it from its own.
  delete process.env['NODE_EXTRA_CA_CERTS'];
  const agents = chosenLaunchers(options, [PRELOAD, DEFAULT_FUSE, 'fuse-native-exact']);
  const launches = new Launches(options, agents);
  const players = [
    { subject: { name: NODE }, argv: [process.execPath, '-e', '0'] },
    ...launches.agents.map(({ subject }) => ({ subject, argv: ['true'] })),
  ];
  const take = async ({ subject, argv }: (typeof players)[number]): Promise<Sample> => ({
    value: (await launches.run(subject, argv)).seconds * 1000,
  });
  await interleave(players, 1, take);
  const times = compare('iofs run -- true', 'ms', await interleave(players, options.rounds * STARTS_PER_ROUND, take));
  launches.remove();
  const targets = Object.entries({ [PRELOAD]: 2.5, [DEFAULT_FUSE]: 4 }).flatMap(([subject, limit]) =>
    atMost(`${subject}: iofs run -- true, against ${NODE}`, ratioOf(times, subject, NODE), limit, '×'),
  );
  yield { suite: 'start', title: 'from exec to exit', comparisons: [times], targets };
}

export async function* idle(options: Options): AsyncGenerator<Section> {
  const subjects = chosenSubjects(options).filter(({ command }) => command);
  const cpu = new Map(subjects.map(({ name }): [string, Sample[]] => [name, []]));
  const memory = structuredClone(cpu);
  await onStage(options.storage?.[0] ?? 'tmpfs', subjects, async ({ players }) => {
    await sleep(options.seconds * IDLE_SETTLING * 1000);
    for (let round = 0; round < options.rounds; round++) {
      const before = players.map(({ daemon }) => daemon!.cpuSeconds());
      const startMs = performance.now();
      await sleep(options.seconds * IDLE_SAMPLE * 1000);
      const seconds = (performance.now() - startMs) / 1000;
      players.forEach(({ subject, daemon }, index) => {
        cpu.get(subject.name)!.push({ value: ((daemon!.cpuSeconds() - before[index]!) / seconds) * 100 });
        memory.get(subject.name)!.push({ value: daemon!.memoryBytes('VmRSS') / 1e6 });
      });
    }
  });
  const comparisons = [compare('CPU', '% of a core', cpu), compare('resident memory', 'MB', memory)];
  yield { suite: 'idle', title: 'mounted, with no calls', comparisons };
}
