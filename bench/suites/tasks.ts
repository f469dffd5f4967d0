/** `iofs report` on a real run of 10,000 tasks, each with a name of its own, two processes and one output. */
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Section, spread } from '../results.ts';
import { temporaryDirectory } from '../stage.ts';
import { execute, failure, IOFS } from '../system.ts';
import { atMost } from '../targets.ts';

const TASKS = 10_000;
const TARGET_SECONDS = 10;
const ROUNDS = 3;
const PATIENCE_MS = 600_000;
/** Names in letters are not grouped, so the report has a row for each task. */
const SCRIPT = `seq ${TASKS} | tr 0-9 g-p | while read n; do IOFS_TASK=$n sh -c "/bin/echo $n > $n.txt; true"; done`;

export async function* manyTasks(): AsyncGenerator<Section> {
  const { path, remove } = temporaryDirectory(tmpdir());
  const profile = join(path, 'run.iofs');
  const iofs = (...words: string[]): ReturnType<typeof execute> =>
    execute([IOFS, ...words], path, { patienceMs: PATIENCE_MS });
  await iofs('run', '--engine', 'preload', '-o', profile, '--', 'sh', '-c', SCRIPT);
  const { tasks } = JSON.parse((await iofs('report', profile, '--json')).stdout) as { tasks: { namedBy: string }[] };
  const named = tasks.filter(({ namedBy }) => namedBy === 'IOFS_TASK').length;
  if (named !== TASKS) throw failure(`the report has ${named} of the ${TASKS} tasks`);
  const targets = [];
  for (const flags of [['--by', 'task'], ['--json'], ['--html', 'run.html']]) {
    const samples = [];
    for (let round = 0; round < ROUNDS; round++) samples.push((await iofs('report', profile, ...flags)).seconds);
    targets.push(
      ...atMost(`iofs report ${flags.join(' ')}, 10,000 tasks`, spread(samples).median, TARGET_SECONDS, 's'),
    );
  }
  remove();
  yield { suite: 'tasks', title: 'A report of 10,000 tasks', targets };
}
