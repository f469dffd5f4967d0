/** `npm run corpus -- --try`: sets what `iofs try` measures against what the mended source wins. */
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { formatSeconds } from '@iofs-ts/analysis/format/units';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { createRunDirectory, type Plan, RUN_VARIABLE } from '@iofs-ts/trial/journal/run-directory';
import { mean } from '@iofs-ts/trial/measure/statistics';
import { REPO } from '../../test/support/need.ts';
import { withStage } from './measure.ts';
import type { Location } from './measurement.ts';
import type { Program } from './program.ts';
import type { Stage } from './stage.ts';
import { head, row } from './tables.ts';

const TOLERANCE = 0.25;
const LEAST_FITTING = 6;
const RUNS = 3;
const MOST_TRIAL_RUNS = 5;
const CHECKSUMS = 'find . -type f -exec sha256sum {} + | sort';
const PLANS: Record<string, (files: string[]) => Plan> = {
  'skip-fsync': () => ({ options: ['skip-fsync'] }),
  'read-ahead': (files) => ({ options: ['hold'], readAhead: files }),
  'gather-writes': (files) => ({ options: ['hold'], gatherWrites: files }),
  'keep-open': (files) => ({ options: ['hold', 'keep-open'], keepOpen: files }),
};

interface Trial {
  fix: string;
  fixes?: string[];
  files: string[];
  lines?: string[];
  gainSeconds: number;
  result: string;
  outputs: string;
}

interface Outcome {
  program: string;
  place: Location;
  plainSeconds: number;
  mendedGain: number;
  /** The best trial that won. */
  best?: Trial;
  /** Its gain as a share of the trial's own plain runs, which takes out the machine's drift since. */
  bestShare: number;
  /** The fixes that were called the same, each with whether a run outside `iofs try` bore that out. */
  same: [string, boolean][];
}

/** Applies a fix by hand, so that its output stays to be looked at. */
async function outputWith({ fix, files, lines }: Trial, command: string, stage: Stage): Promise<string> {
  const script = lines?.join('\n');
  if (script) return stage.output(`${script}\n${fix === 'setting' ? command : ''}\n${CHECKSUMS}`);
  const directory = mkdtempSync('/dev/shm/iofs-corpus-');
  try {
    createRunDirectory(join(directory, 'run'), PLANS[fix]!(files));
    const library = quoted(join(REPO, 'packages/cli/dist/libiofs-fixes.so'));
    return await stage.output(`LD_PRELOAD=${library} ${RUN_VARIABLE}=${directory}/run ${command}\n${CHECKSUMS}`);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

async function tryProgram({ name, command, mended }: Program, place: Location, stage: Stage): Promise<Outcome> {
  const inputs = readdirSync(stage.work);
  const afresh = <Result>(run: () => Promise<Result>): Promise<Result> => {
    const outputs = readdirSync(stage.work).filter((entry) => !inputs.includes(entry));
    for (const entry of outputs) rmSync(join(stage.work, entry), { recursive: true });
    return run();
  };
  const expected = await afresh(() => stage.output(`${command}\n${CHECKSUMS}`));
  const json = await afresh(() => stage.output(`exec "$IOFS" try --json --runs ${MOST_TRIAL_RUNS} -- ${command}`));
  const { baseline, trials } = JSON.parse(json) as { baseline: { seconds: number }; trials: Trial[] };
  const [plain, better]: [number[], number[]] = [[], []];
  for (let round = 0; round < RUNS; round++) {
    plain.push(await afresh(() => stage.seconds(command)));
    better.push(await afresh(() => stage.seconds(mended!.command)));
  }
  const same: Outcome['same'] = [];
  for (const trial of trials.filter(({ outputs, fixes }) => outputs === 'same' && !fixes)) {
    same.push([trial.fix, (await afresh(() => outputWith(trial, command, stage))) === expected]);
  }
  const best = trials.find(({ result, outputs }) => result === 'gain' && outputs !== 'different');
  const bestShare = (best?.gainSeconds ?? 0) / baseline.seconds;
  return {
    bestShare,
    program: name,
    place,
    plainSeconds: mean(plain),
    mendedGain: mean(plain) - mean(better),
    best,
    same,
  };
}

function shareOfMended({ bestShare, mendedGain, plainSeconds }: Outcome): number {
  return bestShare / (mendedGain / plainSeconds);
}

function isClose(outcome: Outcome): boolean {
  return Math.abs(shareOfMended(outcome) - 1) <= TOLERANCE;
}

function outcomeRow(outcome: Outcome): string {
  const { program, place, plainSeconds, mendedGain, best, same } = outcome;
  const faults = same.flatMap(([fix, holds]) => (holds ? [] : `${fix} was called the same, and differs`));
  return row([
    program,
    place,
    formatSeconds(plainSeconds),
    formatSeconds(Math.max(0, mendedGain)),
    best ? (best.fixes?.join(' + ') ?? best.fix) : 'none',
    best ? `${formatSeconds(best.gainSeconds)} (${Math.round(100 * shareOfMended(outcome))}%)` : '',
    best?.outputs ?? '',
    [...(best && !isClose(outcome) ? ['not within 25%'] : []), ...faults].join('; '),
  ]);
}

/** Prints a row for each program that can be mended, and then the targets. Returns whether they were met. */
export async function judgeTrials(programs: Program[], parents: Map<Location, string>): Promise<boolean> {
  const outcomes: Outcome[] = [];
  console.log(head('program,place,plain run,the mended source wins,best fix,it wins,output,faults'.split(',')));
  for (const program of programs.filter(({ mended }) => mended)) {
    for (const [place, parent] of parents) {
      outcomes.push(await withStage(program, parent, place, (stage) => tryProgram(program, place, stage)));
      console.log(outcomeRow(outcomes.at(-1)!));
    }
  }
  const fitting = outcomes.filter(({ best }) => best);
  const count = (some: Outcome[]): number => new Set(some.map(({ program }) => program)).size;
  const same = outcomes.flatMap((outcome) => outcome.same);
  const targets: [string, number, number, number][] = [
    ['programs for which a fix wins', count(fitting), count(outcomes), Math.min(LEAST_FITTING, count(outcomes))],
    ["gains within 25% of the mended source's", fitting.filter(isClose).length, fitting.length, fitting.length],
    ['fixes called the same whose output is', same.filter(([, holds]) => holds).length, same.length, same.length],
  ];
  const rows = targets.map(([title, met, cases, least]) =>
    row([title, String(least), `${met} of ${cases}${met < least ? ': MISSED' : ''}`]),
  );
  console.log(`\n${[head(['target', 'wanted', 'met']), ...rows].join('\n')}`);
  return targets.every(([, met, , least]) => met >= least);
}
