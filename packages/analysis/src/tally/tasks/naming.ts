/** Names the runs of tasks, so that like ones have the same name. */
import { basename, dirname, extname } from 'node:path';
import { groupByName } from '../../format/names.ts';
import { sum } from '../../summary/activity.ts';
import type { Output } from './outputs.ts';
import type { Run } from './subtrees.ts';
import { addWeight, groupBy, largest } from './weights.ts';

const SHELLS = /^(ba|da|z|k)?sh$/;

/** The program that did the most work. A shell counts only where it started nothing, and `sleep` where it is alone. */
function mainProgramOf({ nodes }: Run): string {
  const programs = nodes.filter(({ command }) => !SHELLS.test(command));
  // Starting `sleep` takes as long as a small step does, so like runs would otherwise differ by chance.
  const busy = programs.filter(({ command }) => command !== 'sleep');
  const workers = busy.length > 0 ? busy : programs;
  const work = new Map<string, number>();
  for (const { command, cpuSeconds, activities } of workers.length > 0 ? workers : nodes) {
    addWeight(work, command, cpuSeconds + sum(activities, ([, { seconds }]) => seconds));
  }
  return largest(work)!;
}

/** An output that an engine has named comes first, then one that was kept, then the larger. */
export function betterOutput(a: Output | undefined, b: Output): Output {
  if (!a) return b;
  const order = Number(!a.named) - Number(!b.named) || Number(a.isRemoved) - Number(b.isRemoved) || b.bytes - a.bytes;
  return order > 0 ? b : a;
}

/** The name with its directory, unless that is a watched one. */
function shortPath(path: string, mounts: string[]): string {
  return mounts.includes(dirname(path)) ? basename(path) : `${basename(dirname(path))}/${basename(path)}`;
}

/** `sorted/*.bam` for `sorted/A.bam`. The files of like tasks mostly differ by a sample's name, not by a number. */
function kindOf(path: string): string {
  const name = basename(path).replace(/\.(gz|bz2|xz|zst)$/, '');
  const ending = basename(path).slice(name.length - extname(name).length);
  return `${dirname(path)}/*${ending.replace(/\d{2,}/g, '*')}`.replace(/^\.\//, '');
}

/** Replaces what differs among like names by `*`. Only runs of the same program are alike. */
function mergeNumbered(runs: Run[]): void {
  for (const alike of groupBy(runs, mainProgramOf).values()) {
    const names = [...groupBy(alike, ({ name }) => name!)].map(([path, members]) => ({ path, members }));
    for (const { pattern, rows } of groupByName(names)) {
      for (const { members } of rows) for (const run of members) run.name = pattern;
    }
  }
}

function nameByOutputs(runs: Run[], outputs: Map<Run, Output>, mounts: string[]): void {
  const pathOf = (run: Run): string => shortPath(outputs.get(run)!.path, mounts);
  for (const run of runs) run.name = mainProgramOf(run) + (outputs.has(run) ? ` → ${kindOf(pathOf(run))}` : '');
  const writers = runs.filter((run) => outputs.has(run));
  mergeNumbered(writers);
  // Or else each sample has a directory, with the same names in it.
  const alone = [...groupBy(writers, ({ name }) => name).values()].filter(({ length }) => length === 1).flat();
  for (const [name, alike] of groupBy(alone, (run) => `${mainProgramOf(run)} → */${basename(pathOf(run))}`)) {
    if (alike.length > 1) for (const run of alike) run.name = name;
  }
  for (const alike of groupBy(writers, ({ name }) => name).values()) {
    const [only, ...others] = new Set(alike.map(pathOf));
    if (others.length === 0) for (const run of alike) run.name = `${mainProgramOf(run)} → ${only}`;
  }
}

/** Gives every run its `name`. `outputs` has the best output of each run that wrote any. */
export function nameRuns(runs: Run[], outputs: Map<Run, Output>, mounts: string[]): void {
  for (const run of runs) {
    const named = outputs.get(run)?.named;
    const { command, jobName } = run.nodes[0]!;
    if (run.source === 'IOFS_TASK') continue;
    if (run.source === 'runner') run.name = `${command} (itself)`;
    else if (named) [run.name, run.source] = [named.task, named.runner === 'nextflow' ? 'nextflow' : 'snakemake'];
    else if (run.source === 'slurm') {
      // The steps of a job have its name, unless `srun` was given another.
      const program = mainProgramOf(run);
      run.name = jobName === undefined || jobName === program ? program : `${jobName}: ${program}`;
    }
  }
  const from = (wanted: Run['source']): Run[] => runs.filter(({ source }) => source === wanted);
  mergeNumbered(from('IOFS_TASK'));
  mergeNumbered(from('slurm'));
  nameByOutputs(from('program'), outputs, mounts);
}
