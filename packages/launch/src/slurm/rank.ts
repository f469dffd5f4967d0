/**
 * `mpirun iofs run`. Ranks in user namespaces of their own cannot reach each other's memory, and Open MPI then hangs.
 * So the ranks of a node share one agent, as those of `iofs-task` do.
 */
import { openSync } from 'node:fs';
import { basename } from 'node:path';
import { canMountDirectly } from '@iofs-ts/agent/engines/fuse/abilities';
import { ENGINE_TABLE } from '@iofs-ts/agent/engines/table';
import { checkWritable, guardOutputs, type Output } from '@iofs-ts/core/output/guard';
import { say } from '@iofs-ts/core/text/say';
import { quoted } from '@iofs-ts/core/text/shell-quote';
import { report, run, type RunOptions } from '../run/run.ts';
import { identifyStep, mpiSize } from './step.ts';
import type { Afterwards } from './task.ts';

/**
 * Whether each rank has a name of its own, as with `-o rank$PMI_RANK.iofs`. Open MPI tells each rank what was typed,
 * which is the same for all.
 */
function isOwnName(output: string): boolean {
  const typed = (process.env['OMPI_ARGV'] ?? '').split(' ');
  return /\d/.test(basename(output)) && !typed.some((word) => word.replace(/^(-o|--output=)/, '') === output);
}

async function runRank(words: string[], options: RunOptions): Promise<never> {
  const { output, html, quiet } = options;
  const page: Output = { kind: 'page', path: html || undefined, flag: '--html' };
  guardOutputs([page], words);
  checkWritable(page);
  const afterwards: Afterwards = async ({ step, directory, profile }) => {
    if (step.tasks === mpiSize()) {
      if (profile) await report(profile, openSync(profile, 'r'), options);
    } else if (step.leads && (html || !quiet)) {
      say(`once all nodes are done: iofs report ${quoted(directory)}${html ? ` --html ${quoted(html)}` : ''}`);
    }
  };
  const { task } = await import('./task.ts');
  return task(words, { ...options, strict: true, asRun: { scope: `run ${output}`, afterwards } });
}

/** `iofs run`, whether or not an MPI launcher has started it. */
export function runOrJoin(words: string[], options: RunOptions): Promise<never> {
  if (mpiSize() < 2) return run(words, options);
  if (options.output === undefined || !isOwnName(options.output)) return runRank(words, options);
  const { leads, whole } = identifyStep();
  if (leads && !canMountDirectly() && ENGINE_TABLE[options.loadSettings().engine].needsView) {
    say("with a profile for each rank, MPI's shared memory may hang: leave out -o, or use iofs-task");
  }
  return run(words, options, whole && { ...whole, tasks: 1 });
}
