import type { CheckOptions } from '../budget/check.ts';
import type { CommandDefinition } from './definition.ts';

export const check: CommandDefinition = {
  summary: "fail a build when a program's I/O outgrows its budget",
  description:
    'Run a program under the preload engine, and compare its calls and bytes with a budget: a small file that ' +
    '--update writes, and that you commit. Times are never judged.',
  examples: `
Exit code: 0 within the budget; 1 if the run is over it, or some I/O was not seen; 2 for a mistake in the budget.
If the command fails, its exit code, as with iofs run.

Examples:
  iofs check --budget io.budget --update -- ./app test-input.dat
  iofs check --budget io.budget -- ./app test-input.dat
  iofs check --budget io.budget --markdown "$GITHUB_STEP_SUMMARY" -- make test`,
  define(command) {
    command
      .usage('--budget <file> [options] -- <command...>')
      .argument('<command...>', 'the program and its arguments')
      .requiredOption('--budget <file>', 'the budget')
      .option('--update', "write this run's counts to the budget")
      .option('--markdown [file]', 'also print the result as Markdown, or append it to a file')
      .passThroughOptions()
      .action(async (words: string[], options: CheckOptions) =>
        (await import('../budget/check.ts')).check(words, options),
      );
  },
};
