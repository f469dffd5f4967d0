import { printLine } from '@iofs-ts/core/text/say';
import type { CommandDefinition } from './definition.ts';

export const completion: CommandDefinition = {
  summary: 'print the completion script for bash',
  examples: '\nExamples:\n  eval "$(iofs completion)"    put this in ~/.bashrc',
  define(command) {
    command.action(async () => printLine((await import('../manual/completion.ts')).bashCompletion(command.parent!)));
  },
};
