import type { CommandDefinition } from './definition.ts';

export const explain: CommandDefinition = {
  summary: 'say what a finding means, and show how to fix it',
  description: 'say what a finding means and why it is slow, with code before and after the fix and the measured gain',
  examples: `
Examples:
  iofs explain                list all findings
  iofs explain small-reads`,
  define(command) {
    command
      .argument('[finding...]', 'the id that a summary shows in brackets, or the title')
      .action(async (words: string[]) => (await import('../manual/explain.ts')).explain(words.join(' ')));
  },
};
