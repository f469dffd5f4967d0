import { type Command, CommanderError } from 'commander';
import { EXIT_USAGE } from '@iofs-ts/core/errors';
import { failWith, print } from '@iofs-ts/core/text/say';
import { checkFirstWord } from './mistyped.ts';
import { parsePathsInFlags } from './settings/flags.ts';

function prepare(command: Command): void {
  command.configureOutput({ writeOut: print });
  parsePathsInFlags(command);
  command.commands.forEach(prepare);
}

/** Runs the command that the arguments name. */
export async function execute(program: Command): Promise<void> {
  try {
    prepare(program);
    checkFirstWord(program, process.argv.slice(2));
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
    else failWith(error);
  }
}
