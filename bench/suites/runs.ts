/** The whole jobs under a monitor that starts them. Each is repeated until it lasts as long as a short real one. */
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Launches } from '../launches.ts';
import { JOBS } from '../load/jobs.ts';
import { chosen, type Options, scaled } from '../options.ts';
import { combine, compareEach, type Comparison, geometricMean, type Section, type Target } from '../results.ts';
import { NO_MOUNT, PRELOAD, type Subject } from '../subjects.ts';
import { execute } from '../system.ts';
import { atMost, ratioOf } from '../targets.ts';

const JOB_MS = 5000;
const TRIAL_REPEATS = 3;
/** Prints the microseconds of the job alone. */
const REPEATER = `count=$1; shift; start=\${EPOCHREALTIME/[.,]}
for ((run = 0; run < count; run++)); do cd "run-$run" && "$@" >/dev/null && cd .. || exit; done
echo $((\${EPOCHREALTIME/[.,]} - start))`;

async function repeat(launches: Launches, subject: Subject, argv: string[], count: number): Promise<[number, number]> {
  const directories = Array.from({ length: count }, (_, run) => join(launches.backing, `run-${run}`));
  for (const directory of directories) mkdirSync(directory);
  // What the last subject wrote and removed is not to be written back in this one's time.
  await execute(['sync', '-f', '.'], launches.backing);
  const { seconds, stdout } = await launches.run(subject, ['bash', '-c', REPEATER, 'bash', String(count), ...argv]);
  for (const directory of directories) rmSync(directory, { recursive: true });
  return [seconds * 1000, Number(stdout) / 1000];
}

export async function* runs(options: Options): AsyncGenerator<Section> {
  const wanted = chosen(JOBS, options);
  if (wanted.length === 0) return;
  const launches = new Launches(options);
  const [whole, inside]: [Comparison[], Comparison[]] = [[], []];
  const notes = ['These are times: a ratio above 1 is slower.'];
  const targets: Target[] = [];
  for (const [name, prepare] of wanted) {
    const { argv, note } = await prepare(launches);
    let [, trialMs] = await repeat(launches, { name: NO_MOUNT }, argv, 1);
    // A short job's first run says little.
    if (trialMs * TRIAL_REPEATS < scaled(JOB_MS, options) / 2) {
      trialMs = (await repeat(launches, { name: NO_MOUNT }, argv, TRIAL_REPEATS))[1] / TRIAL_REPEATS;
    }
    const count = Math.ceil(scaled(JOB_MS, options) / trialMs);
    const [withStart, without] = await compareEach(launches.players, options.rounds, async ({ subject }) => {
      const [wholeMs, insideMs] = await repeat(launches, subject, argv, count);
      return [
        [`${name} ×${count}`, 'ms', wholeMs],
        [`${name}, start-up apart`, 'ms', insideMs],
      ];
    });
    whole.push(withStart!);
    inside.push(without!);
    const limit = name === 'checkpoint' ? 1.01 : 1.1;
    targets.push(...atMost(`preload: ${without!.workload}`, ratioOf(without!, PRELOAD, NO_MOUNT), limit, '×'));
    if (note) notes.push(note);
  }
  launches.remove();
  const mean = combine('geometric mean', 'ms', whole, geometricMean);
  targets.push(
    ...atMost(`preload: mean of ${whole.length} jobs, with start-up`, ratioOf(mean, PRELOAD, NO_MOUNT), 1.05, '×'),
  );
  const comparisons = [...whole, mean, ...inside];
  yield { suite: 'runs', title: 'whole jobs, from exec to exit', comparisons, text: notes.join('\n'), targets };
}
