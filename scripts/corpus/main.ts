/** `npm run corpus`: checks the verdicts and findings on real programs. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, loadavg, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { missing } from '../../test/support/need.ts';
import { NETWORK_FS_NEEDS, startNetworkFs } from '../../test/support/network-fs.ts';
import { LOCAL_DISK, measure } from './measure.ts';
import { loadMeasurements, type Location, LOCATIONS, type Measurement } from './measurement.ts';
import { type Outcome, outcomeOf } from './outcome.ts';
import { HALVES } from './program.ts';
import { PROGRAMS } from './programs.ts';
import { CONDA_PREFIX } from './stage.ts';
import { OUTCOME_HEAD, outcomeRow, targetTable } from './tables.ts';
import { judgeTrials } from './trials.ts';

const MOOSEFS_DELAY_US = 200;

const parser = new Command('npm run corpus --')
  .description(
    'Runs real programs under the monitor, follows the advice, runs them from memory, and sets each report against ' +
      'what that won. It needs an idle machine, and root for MooseFS.',
  )
  .argument('[programs...]', `only these: ${PROGRAMS.map(({ name }) => name).join(', ')}`)
  .addOption(new Option('--half <name>', 'only the programs of one half').choices(HALVES))
  .option('--places <names>', 'where the files lie: on local disk, or on MooseFS at 0.2 ms', LOCATIONS.join())
  .option('--engines <names>', 'the engines to try', 'direct,preload')
  .option('--rounds <count>', 'runs of each variant without the monitor; under it, one fewer', '2')
  .option('--try', 'instead, set what `iofs try` measures against what the mended source wins')
  .option('--keep <directory>', 'save the profiles and the measured times there')
  .addOption(new Option('--judge <directory>', 'run nothing: judge again what --keep saved').conflicts('keep'))
  .exitOverride((error) => process.exit(error.exitCode === 0 ? 0 : 2))
  .parse();
const values = parser.opts<Record<'places' | 'engines' | 'rounds', string> & Record<string, string | undefined>>();
const [names, engines, rounds] = [parser.args, values.engines.split(','), Number(values.rounds)];
const places = values.places.split(',') as Location[];
const programs = PROGRAMS.filter(
  ({ name, half }) => (names.length === 0 || names.includes(name)) && half === (values['half'] ?? half),
);

function refuse(message: string): never {
  console.error(message);
  return process.exit(2);
}

function checkArguments(): void {
  const unknown = names.filter((name) => !PROGRAMS.some((program) => program.name === name));
  if (unknown.length > 0) refuse(`no such program: ${unknown.join(', ')}. See scripts/corpus/programs.ts`);
  if (!places.every((place) => LOCATIONS.includes(place))) refuse(`--places takes ${LOCATIONS.join(' and ')}`);
  if (!(rounds >= 1)) refuse('--rounds needs a number from 1 on');
}

function checkMachine(): void {
  const absent = [...new Set(programs.flatMap(({ packages }) => packages))].filter(
    (name) => spawnSync('dpkg', ['-s', name]).status !== 0,
  );
  if (absent.length > 0) refuse(`the corpus needs: apt-get install --no-install-recommends ${absent.join(' ')}`);
  if (programs.some(({ conda }) => conda) && !existsSync(CONDA_PREFIX)) {
    const packages = new Set(PROGRAMS.flatMap(({ conda = [] }) => conda));
    refuse(`the corpus needs: micromamba create -p ${CONDA_PREFIX} -c conda-forge ${[...packages].join(' ')}`);
  }
  const lacking = places.includes('moosefs') && missing(...NETWORK_FS_NEEDS.moosefs);
  if (lacking) refuse(`MooseFS needs ${lacking}. Give --places local to do without it`);
  if (loadavg()[0]! > availableParallelism()) console.error('The machine is busy: the times will mean little.');
}

/** Gives `use` the directory under which programs run in each place. */
async function inPlaces(use: (parents: Map<Location, string>) => Promise<boolean>): Promise<boolean> {
  // Ctrl-C or `timeout` then ends only the program that is running, whose failure leads to the cleaning up.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
  const moosefs = places.includes('moosefs') && (await startNetworkFs('moosefs', { delayUs: MOOSEFS_DELAY_US }));
  try {
    return await use(
      new Map(places.map((place) => [place, moosefs && place === 'moosefs' ? moosefs.path : LOCAL_DISK])),
    );
  } finally {
    if (moosefs) await moosefs.stop();
  }
}

async function* measureAll(parents: Map<Location, string>, results: string): AsyncGenerator<Measurement> {
  for (const program of programs) yield* measure(program, { places: parents, engines, rounds, results });
}

/** Prints a row for each report as it comes, and then the targets. Returns whether all was right. */
async function judge(measurements: AsyncIterable<Measurement> | Measurement[], results: string): Promise<boolean> {
  const outcomes: Outcome[] = [];
  console.log(OUTCOME_HEAD);
  for await (const measurement of measurements) {
    const program = programs.find(({ name }) => name === measurement.program);
    if (!program || !places.includes(measurement.place)) continue;
    for (const [engine, { profile }] of Object.entries(measurement.monitored)) {
      if (!engines.includes(engine)) continue;
      outcomes.push(outcomeOf(program, measurement, engine, summarizeProfiles([join(results, profile)])));
      console.log(outcomeRow(outcomes.at(-1)!));
    }
  }
  const { text, missed } = targetTable(outcomes);
  const faults = outcomes.flatMap((outcome) => outcome.faults).length;
  console.log(`\n${text}\n\nReports: ${outcomes.length}. Targets missed: ${missed}. Other faults: ${faults}.`);
  return outcomes.length > 0 && missed + faults === 0;
}

async function main(): Promise<boolean> {
  checkArguments();
  const named = values['judge'] ?? values['keep'];
  const kept = named && resolve(process.env['INIT_CWD'] ?? '.', named);
  if (kept && values['judge']) {
    if (!existsSync(kept)) refuse(`there is no directory ${kept}`);
    return judge(loadMeasurements(kept), kept);
  }
  checkMachine();
  if (values['try']) return inPlaces((parents) => judgeTrials(programs, parents));
  const results = kept || mkdtempSync(join(tmpdir(), 'iofs-corpus-'));
  mkdirSync(results, { recursive: true });
  try {
    return await inPlaces((parents) => judge(measureAll(parents, results), results));
  } finally {
    if (!kept) rmSync(results, { recursive: true });
  }
}

process.exitCode = (await main()) ? 0 : 1;
