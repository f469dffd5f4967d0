/** The suites that time one kind of call in a loop. */
import { spawn } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { LoadPool } from '../load/pool.ts';
import { WORKLOADS } from '../load/workloads.ts';
import { chosen, type Options } from '../options.ts';
import { combine, compare, type Comparison, geometricMean, interleave, type Section, type Target } from '../results.ts';
import { onStage, type Stage } from '../stage.ts';
import { BINDFS, chosenSubjects, DEFAULT_FUSE } from '../subjects.ts';
import { atLatestOnExit } from '../system.ts';
import { atLeast, ratioOf } from '../targets.ts';

export interface Plan {
  suite: string;
  storage: string[];
  processes: number[];
  /** All, unless given. */
  workloads?: string[];
  /** Keep every core computing meanwhile. */
  busy?: boolean;
  /** The rows in which iofs is to match bindfs, and each other checkout. */
  judged?: RegExp;
}

const HEADLINE = ['read-1m', 'rand-read-4k', 'rand-write-4k', 'create', 'open-read', 'unlink'];

function occupyCores(): () => void {
  const spinners = Array.from({ length: availableParallelism() }, () =>
    spawn('sh', ['-c', 'while [ -d /proc/$PPID ]; do :; done'], { stdio: 'ignore' }),
  );
  return atLatestOnExit(() => spinners.forEach((spinner) => spinner.kill('SIGKILL')));
}

async function measure(stage: Stage, workload: string, counts: number[], options: Options): Promise<Comparison[]> {
  const unit = WORKLOADS[workload]!.bytes ? 'MB/s' : 'ops/s';
  const rates: Comparison[] = [];
  for (const processes of counts) {
    const pool = new LoadPool(stage, processes);
    // Lets the compilers of the agent and the load finish, and threads start.
    await interleave(stage.players, 1, (player) => pool.sample(workload, player, options.seconds));
    const samples = await interleave(stage.players, options.rounds, (player) =>
      pool.sample(workload, player, options.seconds),
    );
    pool.close();
    rates.push(compare(processes === 1 ? workload : `${workload} ×${processes}`, unit, samples));
  }
  if (counts.length === 1) return rates;
  const name = `${workload} ×${counts.at(-1)} / ×${counts[0]}`;
  return [...rates, combine(name, 'times', rates, (values) => values.at(-1)! / values[0]!)];
}

function targetsOf(judged: Comparison[], storage: string, { checkout }: Options): Target[] {
  return [BINDFS, ...checkout.map(([name]) => name)].flatMap((base) =>
    judged.flatMap((rates) => {
      const what = `${DEFAULT_FUSE} against ${base}: ${rates.workload} on ${storage}`;
      return atLeast(what, ratioOf(rates, DEFAULT_FUSE, base), 1, '×');
    }),
  );
}

export async function* throughput(plan: Plan, options: Options): AsyncGenerator<Section> {
  const workloads = chosen(WORKLOADS, options, plan.workloads);
  if (workloads.length === 0) return;
  for (const storage of options.storage ?? plan.storage) {
    const comparisons: Comparison[] = [];
    const daemons = await onStage(storage, chosenSubjects(options), async (stage) => {
      const release = plan.busy ? occupyCores() : undefined;
      for (const [workload] of workloads) {
        comparisons.push(...(await measure(stage, workload, options.processes ?? plan.processes, options)));
      }
      release?.();
    });
    const headline = comparisons.filter(({ workload }) => HEADLINE.includes(workload));
    const complete = headline.length === HEADLINE.length;
    if (complete) comparisons.push(combine('geometric mean', '', headline, geometricMean));
    const text = complete ? `The geometric mean is of ${HEADLINE.join(', ')}.` : undefined;
    const title = `${storage}${plan.busy ? ', all cores busy' : ''}`;
    const judged = comparisons.filter(({ workload }) => plan.judged?.test(workload));
    yield { suite: plan.suite, title, comparisons, daemons, text, targets: targetsOf(judged, storage, options) };
  }
}
