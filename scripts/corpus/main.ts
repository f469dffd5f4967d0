/** `npm run corpus`: checks the findings on real programs. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, loadavg } from 'node:os';
import { join, resolve } from 'node:path';
import { Command } from 'commander';
import { formatRange, formatSeconds } from '@iofs-ts/analysis/format/units';
import type { Range } from '@iofs-ts/analysis/summary';
import { faultsOf, habitsOf } from './judge.ts';
import { PROGRAMS, type Program } from './programs.ts';
import { Stage, type Monitored } from './stage.ts';

/** This file runs from scripts/dist/corpus. */
const REPO = join(import.meta.dirname, '../../..');
/** Starting a program, which the monitor times a little differently, and the jitter of any two runs. */
const NOISE = { seconds: 0.02, share: 0.05 };

const parser = new Command('npm run corpus --')
  .description(
    'Runs real programs under the monitor, checks the reports against their labels, follows the advice, and ' +
      'measures the gain. It needs an idle machine.',
  )
  .argument('[programs...]', `only these: ${PROGRAMS.map(({ name }) => name).join(', ')}`)
  .option('--engines <names>', 'the engines to try', 'direct,preload')
  .option('--rounds <count>', 'runs of each variant', '3')
  .option('--keep <directory>', "save each program's profile and summary there")
  .exitOverride((error) => process.exit(error.exitCode === 0 ? 0 : 2))
  .parse();
const [values, names] = [parser.opts<{ engines: string; rounds: string; keep?: string }>(), parser.args];
const rounds = Number(values.rounds);
const engines = values.engines.split(',');

interface Runs {
  plain: number[];
  better: number[];
  /** By engine. */
  monitored: Map<string, Monitored[]>;
}

/** Of several runs, the fastest is the least disturbed. The spread tells how far it can be trusted. */
function fastest(times: number[]): { seconds: number; spread: number } {
  const [seconds = 0, next = seconds] = times.toSorted((a, b) => a - b);
  return { seconds, spread: next - seconds };
}

/** Each round runs every variant, so that a machine whose speed drifts treats them alike. */
async function measure({ command, mended }: Program, stage: Stage): Promise<Runs> {
  const runs: Runs = { plain: [], better: [], monitored: new Map(engines.map((engine) => [engine, []])) };
  for (let round = 0; round < rounds; round++) {
    runs.plain.push(await stage.seconds(command));
    if (mended) runs.better.push(await stage.seconds(mended.command));
    for (const [engine, results] of runs.monitored) results.push(await stage.monitor(command, engine));
  }
  return runs;
}

function keep(directory: string, name: string, { profile, lines }: Monitored): void {
  const path = resolve(process.env['INIT_CWD'] ?? '.', directory);
  mkdirSync(path, { recursive: true });
  writeFileSync(join(path, `${name}.iofs`), profile);
  writeFileSync(join(path, `${name}.txt`), `${lines.join('\n')}\n`);
}

/** Prints a row for each engine, and returns the number of faults. */
async function check(program: Program, stage: Stage): Promise<number> {
  await stage.prepare();
  const { name, mended } = program;
  const runs = await measure(program, stage);
  const plain = fastest(runs.plain);
  const better = mended && fastest(runs.better);
  const noise = NOISE.seconds + NOISE.share * plain.seconds + plain.spread;
  const holds = ({ low, high }: Range, truth: number): boolean => truth >= low - noise && truth <= high + noise;
  let count = 0;
  for (const [engine, results] of runs.monitored) {
    const { seconds } = fastest(results.map(({ summary }) => summary.runSeconds));
    const result = results.find(({ summary }) => summary.runSeconds === seconds)!;
    if (values.keep) keep(values.keep, `${name}-${engine}`, result);
    const { verdict, monitor: cost } = result.summary;
    const [top] = habitsOf(result.summary);
    const faults = [...new Set(results.flatMap((each) => faultsOf(program, each)))];
    const added = seconds - plain.seconds;
    if (!holds(cost.addedRange, added)) faults.push("the monitor's cost is outside its range");
    if (verdict.ioSeconds > plain.seconds + noise) faults.push('the time in I/O exceeds the plain run');
    let gain = '';
    if (better && top) {
      const won = plain.seconds - better.seconds;
      const said = top.savingSeconds;
      if (won < -noise) faults.push('the advice makes it slower');
      else if (!holds(said, won)) faults.push('the gain is outside its range');
      gain = `${formatSeconds(better.seconds)}; said to win ${formatRange(said)}`;
    }
    const finding = top ? `${top.id}, ${top.severity}${top.projection ? ', projected' : ''}` : 'none';
    const monitorCell = `${formatSeconds(Math.max(0, added))}; said ${formatRange(cost.addedRange)}`;
    const cells = [name, engine, verdict.answer, finding, formatSeconds(plain.seconds), gain, monitorCell];
    console.log(`| ${[...cells, faults.join('; ')].join(' | ')} |`);
    count += faults.length;
  }
  return count;
}

function refuse(message: string): never {
  console.error(message);
  return process.exit(2);
}

const unknown = names.filter((name) => !PROGRAMS.some((program) => program.name === name));
if (unknown.length > 0) refuse(`no such program: ${unknown.join(', ')}. See scripts/corpus/programs.ts`);
if (!(rounds >= 1)) refuse('--rounds needs a number from 1 on');
const programs = PROGRAMS.filter(({ name }) => names.length === 0 || names.includes(name));
const absent = [...new Set(programs.flatMap(({ packages }) => packages))].filter(
  (name) => spawnSync('dpkg', ['-s', name]).status !== 0,
);
if (absent.length > 0) refuse(`the corpus needs Debian's: apt-get install --no-install-recommends ${absent.join(' ')}`);

// Ctrl-C then ends only the program that is running, whose failure leads to the cleaning up.
process.on('SIGINT', () => {});
if (loadavg()[0]! > availableParallelism()) console.error('The machine is busy: faults of timing will mean little.');
console.log('| program | engine | held back | top finding | plain run | mended | added by the monitor | faults |');
console.log(`|${'---|'.repeat(8)}`);
let faults = 0;
for (const program of programs) {
  const directory = mkdtempSync('/var/tmp/iofs-corpus-');
  try {
    faults += await check(program, new Stage(program, directory, REPO));
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
console.log(`\nFaults: ${faults}`);
process.exitCode = faults > 0 ? 1 : 0;
