import { CommanderError } from 'commander';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { createProgram } from './program.ts';
import { say } from './say.ts';

try {
  await createProgram().parseAsync();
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
