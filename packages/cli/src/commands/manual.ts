import { printLine } from '@iofs-ts/core/text/say';
import type { CommandDefinition } from './definition.ts';

export const manual: CommandDefinition = {
  summary: 'print the man page',
  examples: '\nExamples:\n  iofs manual | man -l -',
  define(command) {
    command.action(async () => printLine((await import('../manual/man-page.ts')).manPage(command.parent!)));
  },
};
