import { type Command, CommanderError } from 'commander';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { print, say } from '@iofs-ts/core/text/say';
import { checkFirstWord } from './mistyped.ts';
import { parsePathsInFlags } from './settings/flags.ts';

function prepare(command: Command): void {
  command.configureOutput({ writeOut: print });
  parsePathsInFlags(command);
  command.commands.forEach(prepare);
}

/** Runs the command that the arguments name. An error that is meant for the user becomes one line and an exit code. */
export async function execute(program: Command): Promise<void> {
  try {
    prepare(program);
    checkFirstWord(program, process.argv.slice(2));
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
    } else if (error instanceof IofsError) {
      say(error.message);
      process.exitCode = error.exitCode;
    } else {
      throw error;
    }
  }
}
