/** What monitoring costs when there is nothing to monitor. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Options } from '../options.ts';
import { compare, interleave, type Sample, type Section } from '../results.ts';
import { makeHome, onStage, temporaryDirectory } from '../stage.ts';
import { chosenSubjects, PROFILE_FILE } from '../subjects.ts';
import { execute, IOFS } from '../system.ts';

const STARTS_PER_ROUND = 3;
/** These two are multiples of `--seconds`: by default 3 s, and 4 s for each round. */
const IDLE_SETTLING = 15;
const IDLE_SAMPLE = 20;

export async function* startUp(options: Options): AsyncGenerator<Section> {
  const scratch = temporaryDirectory(options.storage?.[0] ?? 'tmpfs');
  const home = makeHome(join(scratch.path, 'home'));
  const players = [
    { subject: { name: 'node -e 0' }, argv: [process.execPath, '-e', '0'] },
    ...chosenSubjects(options).flatMap((subject) =>
      subject.flags ? { subject, argv: [IOFS, 'run', ...subject.flags, '--', 'true'] } : [],
    ),
  ];
  const take = async ({ argv }: { argv: string[] }): Promise<Sample> => {
    rmSync(join(home, PROFILE_FILE), { force: true });
    return { value: (await execute(argv, home)).seconds * 1000 };
  };
  await interleave(players, 1, take);
  const samples = await interleave(players, options.rounds * STARTS_PER_ROUND, take);
  scratch.remove();
  yield { suite: 'start', title: 'from exec to exit', comparisons: [compare('iofs run -- true', 'ms', samples)] };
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
