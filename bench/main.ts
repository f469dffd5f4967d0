/** `npm run bench`: runs the chosen suites, and prints each section as it finishes. */
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, release, tmpdir } from 'node:os';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { CALL_BOUND_JOBS, JOBS } from './load/jobs.ts';
import { WORKLOADS } from './load/workloads.ts';
import { fromCaller, type Options, parseOptions } from './options.ts';
import type { Section } from './results.ts';
import { startFileServers, temporaryDirectory } from './stage.ts';
import { BUILT_IN } from './subjects.ts';
import { calls, processCost, processorCost } from './suites/calls.ts';
import { collector, COLLECTOR_CASES } from './suites/collector.ts';
import { keptJobs } from './suites/kept-jobs.ts';
import { estimates } from './suites/estimates.ts';
import { flood } from './suites/flood.ts';
import { idle, startUp } from './suites/footprint.ts';
import { growth } from './suites/growth.ts';
import { jobs } from './suites/jobs.ts';
import { churn, manyFiles, memory } from './suites/memory.ts';
import { overhead } from './suites/overhead.ts';
import { EVENT_LOADS, pipeline } from './suites/pipeline.ts';
import { largeReport } from './suites/report.ts';
import { manyTasks } from './suites/tasks.ts';
import { roundTrips } from './suites/round-trips.ts';
import { RUN_PLANS, runs } from './suites/runs.ts';
import { site } from './suites/site.ts';
import { soak } from './suites/soak.ts';
import { slurm } from './suites/slurm.ts';
import { type Plan, throughput } from './suites/throughput.ts';
import { failure } from './system.ts';
import { renderSection, targetTable } from './tables.ts';

type Suite = (options: Options) => AsyncGenerator<Section>;

const JSON_VERSION = 1;

const PLANS: Plan[] = [
  { suite: 'core', storage: ['tmpfs', 'ext4'], processes: [1], judged: /^geometric mean$/ },
  {
    suite: 'parallel',
    storage: ['tmpfs'],
    processes: [1, 4, 16],
    workloads: ['rand-read-4k', 'create'],
    judged: /^\S+ ×\d+$/,
  },
  { suite: 'slow', storage: ['slow'], processes: [1, 16], workloads: ['rand-read-4k', 'rand-write-4k'] },
  { suite: 'busy', storage: ['tmpfs'], processes: [1], workloads: ['read-1m', 'rand-read-4k', 'create'], busy: true },
];

const SUITES: Record<string, Suite> = {
  ...Object.fromEntries(RUN_PLANS.map((plan): [string, Suite] => [plan.suite, (options) => runs(plan, options)])),
  cost: processorCost,
  calls,
  process: processCost,
  flood,
  growth,
  memory,
  files: manyFiles,
  pipeline,
  ...Object.fromEntries(PLANS.map((plan): [string, Suite] => [plan.suite, (options) => throughput(plan, options)])),
  jobs,
  start: startUp,
  idle,
  trips: roundTrips,
  overhead,
  report: largeReport,
  tasks: manyTasks,
  collector,
  site,
  'kept-jobs': keptJobs,
  slurm,
  estimates,
  churn,
  soak,
};
const LONG_SUITES = ['kept-jobs', 'estimates', 'churn', 'soak'];

/** The caller's own settings would change the figures, and send this load to their database. */
function isolateSettings(): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('IOFS_')) delete process.env[name];
  process.env['IOFS_CONFIG_PATH'] = '/dev/null';
  process.env['XDG_STATE_HOME'] = temporaryDirectory(tmpdir()).path;
}

function saveJson(file: string, result: object): void {
  try {
    writeFileSync(fromCaller(file), `${JSON.stringify(result, null, 1)}\n`);
  } catch (error) {
    throw failure(`cannot write ${file}: ${describeError(error)}`);
  }
}

async function main(options: Options): Promise<void> {
  isolateSettings();
  const stopServers = await startFileServers(options.storage ?? []);
  const cores = availableParallelism();
  const machine = { cpu: cpus()[0]?.model, cores, kernel: release(), node: process.version, load: loadavg()[0] };
  const sections: Section[] = [];
  const save = (): unknown =>
    options.json && saveJson(options.json, { version: JSON_VERSION, machine, options, sections });
  save();
  console.log(`${cores} × ${machine.cpu}, Linux ${machine.kernel}, Node ${machine.node}, load ${machine.load}`);
  console.log(`${options.rounds} rounds of ${options.seconds} s; ratios as median (lowest–highest)\n`);
  for (const name of options.suites) {
    for await (const section of SUITES[name]!(options)) {
      sections.push(section);
      console.log(renderSection(section));
      save();
    }
  }
  await stopServers();
  if (sections.length === 0) throw failure('none of these suites has any of these workloads');
  const targets = sections.flatMap((section) => section.targets ?? []);
  if (sections.length > 1 && targets.length > 0) console.log(`## all targets\n\n${targetTable(targets)}\n`);
  if (options.strict && targets.some(({ met }) => !met)) process.exitCode = 1;
  console.log(`Done in ${Math.round(performance.now() / 1000)} s.`);
}

try {
  const workloads = [...Object.keys({ ...WORKLOADS, ...JOBS, ...CALL_BOUND_JOBS, ...EVENT_LOADS }), ...COLLECTOR_CASES];
  const subjects = BUILT_IN.map(({ name }) => name);
  await main(parseOptions({ suites: Object.keys(SUITES), workloads, subjects }, LONG_SUITES));
} catch (error) {
  if (!(error instanceof IofsError)) throw error;
  console.error(`bench: ${error.message}`);
  process.exit(1);
}
