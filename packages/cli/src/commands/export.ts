import type { CommandDefinition } from './definition.ts';

export const exportLog: CommandDefinition = {
  summary: "convert profiles for Darshan's tools, as one job",
  examples: `
Examples:
  iofs export --darshan app.darshan app.iofs
  iofs export --darshan job.darshan job-4711/`,
  define(command) {
    command
      .argument('<profile...>', 'profiles, or directories that hold them')
      .requiredOption('--darshan <file>', 'the log to write')
      .action(async (paths: string[], flags: { darshan: string }) =>
        (await import('../reports/export.ts')).exportLog(paths, flags),
      );
  },
};
