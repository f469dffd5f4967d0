/** Whole programs on standing mounts, timed from start to exit. */
import { mkdirSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { JOBS } from '../load/jobs.ts';
import { chosen, type Options } from '../options.ts';
import { compare, type Comparison, interleave, type Sample, type Section } from '../results.ts';
import { onStage, type Player, type Stage } from '../stage.ts';
import { chosenSubjects } from '../subjects.ts';
import { execute } from '../system.ts';

let runs = 0;

async function runOnce({ backing }: Stage, { directory, daemon }: Player, argv: string[]): Promise<Sample> {
  const name = `run-${runs++}`;
  mkdirSync(join(backing, name));
  const cpuBefore = daemon?.cpuSeconds() ?? 0;
  const { seconds } = await execute(argv, join(directory, name));
  await daemon?.quiet();
  const cpuSeconds = daemon && daemon.cpuSeconds() - cpuBefore;
  for (const left of readdirSync(join(backing, name))) rmSync(join(backing, name, left), { recursive: true });
  rmdirSync(join(directory, name));
  await daemon?.quiet();
  return { value: seconds * 1000, cpuSeconds };
}

export async function* jobs(options: Options): AsyncGenerator<Section> {
  const wanted = chosen(JOBS, options);
  if (wanted.length === 0) return;
  for (const storage of options.storage ?? ['ext4']) {
    const comparisons: Comparison[] = [];
    const notes = ['These are times: a ratio above 1 is slower.'];
    const daemons = await onStage(storage, chosenSubjects(options), async (stage) => {
      for (const [name, prepare] of wanted) {
        const { argv, note } = await prepare(stage);
        await execute(['sync', '-f', '.'], stage.backing);
        const samples = await interleave(stage.players, options.rounds, (player) => runOnce(stage, player, argv));
        comparisons.push(compare(name, 'ms', samples));
        if (note) notes.push(note);
      }
    });
    yield { suite: 'jobs', title: storage, comparisons, daemons, text: notes.join('\n') };
  }
}
