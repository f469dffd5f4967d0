/** `npm run bench`: runs the chosen suites, and prints each section as it finishes. */
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, release, tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { WORKLOADS } from './load/workloads.ts';
import { type Options, parseOptions } from './options.ts';
import type { Section } from './results.ts';
import { temporaryDirectory } from './stage.ts';
import { BUILT_IN } from './subjects.ts';
import { collector } from './suites/collector.ts';
import { idle, startUp } from './suites/footprint.ts';
import { JOBS, jobs } from './suites/jobs.ts';
import { overhead } from './suites/overhead.ts';
import { largeReport } from './suites/report.ts';
import { roundTrips } from './suites/round-trips.ts';
import { type Plan, throughput } from './suites/throughput.ts';
import { failure } from './system.ts';
import { renderSection } from './tables.ts';

type Suite = (options: Options) => AsyncGenerator<Section>;

const JSON_VERSION = 1;

const PLANS: Plan[] = [
  { suite: 'core', storage: ['tmpfs', 'ext4'], processes: [1] },
  { suite: 'parallel', storage: ['tmpfs'], processes: [1, 4, 16], workloads: ['rand-read-4k', 'create'] },
  { suite: 'slow', storage: ['slow'], processes: [1, 16], workloads: ['rand-read-4k', 'rand-write-4k'] },
  { suite: 'busy', storage: ['tmpfs'], processes: [1], workloads: ['read-1m', 'rand-read-4k', 'create'], busy: true },
];

const SUITES: Record<string, Suite> = {
  ...Object.fromEntries(PLANS.map((plan): [string, Suite] => [plan.suite, (options) => throughput(plan, options)])),
  jobs,
  start: startUp,
  idle,
  trips: roundTrips,
  overhead,
  report: largeReport,
  collector,
};

/** The caller's own settings would change the figures, and send this load to their database. */
function isolateSettings(): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('IOFS_')) delete process.env[name];
  process.env['IOFS_CONFIG_PATH'] = '/dev/null';
  process.env['XDG_STATE_HOME'] = temporaryDirectory(tmpdir()).path;
}

function saveJson(file: string, result: object): void {
  try {
    // npm runs scripts in the package's root.
    writeFileSync(resolve(process.env['INIT_CWD'] ?? '.', file), `${JSON.stringify(result, null, 1)}\n`);
  } catch (error) {
    throw failure(`cannot write ${file}: ${describeError(error)}`);
  }
}

async function main(options: Options): Promise<void> {
  isolateSettings();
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
  if (sections.length === 0) throw failure('none of these suites has any of these workloads');
  console.log(`Done in ${Math.round(performance.now() / 1000)} s.`);
}

try {
  const workloads = Object.keys({ ...WORKLOADS, ...JOBS });
  await main(parseOptions({ suites: Object.keys(SUITES), workloads, subjects: BUILT_IN.map(({ name }) => name) }));
} catch (error) {
  if (!(error instanceof IofsError)) throw error;
  console.error(`bench: ${error.message}`);
  process.exit(1);
}
