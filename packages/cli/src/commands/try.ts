import { InvalidArgumentError } from 'commander';
import type { TryOptions } from '@iofs-ts/trial/try';
import type { CommandDefinition } from './definition.ts';

function positive(form: RegExp, expected: string): (text: string) => number {
  return (text) => {
    if (!form.test(text) || Number(text) <= 0) throw new InvalidArgumentError(`Give ${expected}.`);
    return Number(text);
  };
}

export const tryFixes: CommandDefinition = {
  summary: 'measure what a fix wins, before anyone edits code',
  description:
    'Monitor one run, then rerun the unchanged program with each fix that fits, and compare the times and the ' +
    'output. What stays on disk is what the first, plain run left.',
  examples: `
Exit code: 0 once the trials have run, whatever they won; 1 if it is not safe to rerun the program.

Examples:
  iofs try -- ./app small-input.dat
  iofs try --prepare 'cp start.db work.db' -- python3 update.py
  iofs try --runs 3 --json -- mpirun -n 4 ./app`,
  define(command) {
    command
      .usage('[options] -- <command...>')
      .argument('[command...]', 'the program and its arguments')
      .option('--runs <count>', 'the most runs of each variant', positive(/^\d{1,4}$/, 'a count from 1 to 9999'), 10)
      .option('--prepare <command>', 'a shell line that resets the files which the program changes, before each run')
      .option(
        '--time-limit <seconds>',
        "when to stop a fixed run (default: 5 s more than three times the plain run's time)",
        positive(/^\d{1,6}(\.\d+)?$/, 'a number of seconds above 0'),
      )
      .option('--json', 'print JSON instead of text')
      .option('--restore', 'clear up after a trial that was killed in this directory')
      .passThroughOptions()
      .action(async (words: string[], options: TryOptions & { restore?: boolean }) => {
        if (words.length > 0 === Boolean(options.restore)) command.error('error: give either a command or --restore');
        const trial = await import('@iofs-ts/trial/try');
        await (options.restore ? trial.restore() : trial.tryFixes(words, options));
      });
  },
};
