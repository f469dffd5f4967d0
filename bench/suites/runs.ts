/** Whole jobs under a monitor that starts them. Each is repeated until it lasts as long as a short real one. */
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Launches } from '../launches.ts';
import { CALL_BOUND_JOBS, JOBS } from '../load/jobs.ts';
import { chosen, type Options, scaled } from '../options.ts';
import {
  combine,
  compareEach,
  type Comparison,
  type Figure,
  geometricMean,
  type Section,
  type Target,
} from '../results.ts';
import { DARSHAN, NO_MOUNT, PRELOAD, type Subject } from '../subjects.ts';
import { execute } from '../system.ts';
import { atMost, ratioOf } from '../targets.ts';

export interface RunPlan {
  suite: string;
  title: string;
  jobs: typeof JOBS;
  jobMs: number;
  /** The job and its monitor share one core, as on a node whose ranks take every core. */
  pinned: boolean;
  /** Of preload's time against the plain run's, by geometric mean. */
  limit: number;
  /** No job is to take longer than under Darshan. */
  againstDarshan?: boolean;
}

const FULL_NODE = 'job and monitor on one core';

export const RUN_PLANS: RunPlan[] = [
  {
    suite: 'node',
    title: `jobs that do little but calls, ${FULL_NODE}`,
    jobs: CALL_BOUND_JOBS,
    jobMs: 3000,
    pinned: true,
    limit: 1.15,
    againstDarshan: true,
  },
  { suite: 'runs', title: `whole jobs, ${FULL_NODE}`, jobs: JOBS, jobMs: 5000, pinned: true, limit: 1.08 },
  { suite: 'spare', title: 'whole jobs, with a core to spare', jobs: JOBS, jobMs: 5000, pinned: false, limit: 1.03 },
  {
    suite: 'minute',
    title: `a simulation of a minute, ${FULL_NODE}`,
    jobs: { checkpoint: JOBS['checkpoint']! },
    jobMs: 60_000,
    pinned: true,
    limit: 1.01,
  },
];

const TRIAL_MS = 300;
/** Prints the microseconds of the job alone. */
const REPEATER = `count=$1; shift; start=\${EPOCHREALTIME/[.,]}
for ((run = 0; run < count; run++)); do cd "run-$run" && "$@" >/dev/null && cd .. || exit; done
echo $((\${EPOCHREALTIME/[.,]} - start))`;

interface Repeated {
  /** With the monitor's start and end, and without. */
  wholeMs: number;
  insideMs: number;
  agentCpuSeconds: number;
  lostEvents: number;
}

async function repeat(launches: Launches, subject: Subject, argv: string[], count: number): Promise<Repeated> {
  const directories = Array.from({ length: count }, (_, run) => join(launches.backing, `run-${run}`));
  for (const directory of directories) mkdirSync(directory);
  // What the last subject wrote and removed is not to be written back in this one's time.
  await execute(['sync', '-f', '.'], launches.backing);
  const run = await launches.run(subject, ['bash', '-c', REPEATER, 'bash', String(count), ...argv]);
  for (const directory of directories) rmSync(directory, { recursive: true });
  return { ...run, wholeMs: run.seconds * 1000, insideMs: Number(run.stdout) / 1000 };
}

/** How often a job must be repeated to last `ms`. A short job's first run says little. */
async function repeatsFor(launches: Launches, argv: string[], ms: number): Promise<number> {
  let { insideMs: eachMs } = await repeat(launches, { name: NO_MOUNT }, argv, 1);
  const trials = Math.floor(Math.min(TRIAL_MS, ms) / eachMs);
  if (trials > 1) eachMs = (await repeat(launches, { name: NO_MOUNT }, argv, trials)).insideMs / trials;
  return Math.ceil(ms / eachMs);
}

export async function* runs(plan: RunPlan, options: Options): AsyncGenerator<Section> {
  const wanted = chosen(plan.jobs, options);
  if (wanted.length === 0) return;
  const launches = new Launches(options);
  launches.pinned = plan.pinned;
  const [whole, others]: [Comparison[], Comparison[]] = [[], []];
  const notes = ["These are times, with the monitor's start and end: a ratio above 1 is slower."];
  const targets: Target[] = [];
  let lost: number | undefined;
  for (const [name, prepare] of wanted) {
    const { argv, note } = await prepare(launches);
    const count = await repeatsFor(launches, argv, scaled(plan.jobMs, options));
    const [times, ...rest] = await compareEach(launches.players, options.rounds, async ({ subject }) => {
      const { wholeMs, agentCpuSeconds, lostEvents } = await repeat(launches, subject, argv, count);
      if (subject.name === PRELOAD) lost = (lost ?? 0) + lostEvents;
      const time: Figure = [`${name} ×${count}`, 'ms', wholeMs];
      return subject.settings ? [time, [`${name}: the agent's CPU`, 'ms', agentCpuSeconds * 1000]] : [time];
    });
    whole.push(times!);
    others.push(...rest);
    const againstDarshan = plan.againstDarshan ? ratioOf(times!, PRELOAD, DARSHAN) : undefined;
    targets.push(...atMost(`${plan.suite}: preload against Darshan, ${name}`, againstDarshan, 1, '×'));
    if (note) notes.push(note);
  }
  launches.remove();
  const mean = combine('geometric mean', 'ms', whole, geometricMean);
  const what = whole.length === 1 ? wanted[0]![0] : `mean of ${whole.length} jobs`;
  targets.push(
    ...atMost(`${plan.suite}: preload against no monitor, ${what}`, ratioOf(mean, PRELOAD, NO_MOUNT), plan.limit, '×'),
    ...atMost(`${plan.suite}: calls that lost their detail`, lost, 0),
  );
  const comparisons = [...whole, ...(whole.length > 1 ? [mean] : []), ...others];
  yield { suite: plan.suite, title: plan.title, comparisons, text: notes.join('\n'), targets };
}
