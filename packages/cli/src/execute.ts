import { type Command, CommanderError } from 'commander';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { say } from '@iofs-ts/core/text/say';

/** Runs the command that the arguments name. An error that is meant for the user becomes one line and an exit code. */
export async function execute(program: Command): Promise<void> {
  try {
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
