import type { CommandDefinition } from './definition.ts';

export const compare: CommandDefinition = {
  summary: 'show what changed between two runs, and which findings went away',
  examples: `
Examples:
  iofs compare before.iofs after.iofs
  iofs compare job-4711/ job-4712/ --json | jq .findings.resolved`,
  define(command) {
    command
      .argument('<before>', 'a profile, a directory of them, or a Darshan log')
      .argument('<after>', 'a profile, a directory of them, or a Darshan log')
      .option('--json', 'print JSON instead of text')
      .action(async (before: string, after: string, flags: { json?: boolean }) =>
        (await import('../reports/compare.ts')).compare(before, after, flags),
      );
  },
};
