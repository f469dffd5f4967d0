import { Option } from 'commander';
import type { TopFlags } from '../reports/top.ts';
import type { CommandDefinition } from './definition.ts';

export const top: CommandDefinition = {
  summary: 'watch a running job or mount: rates, latency, and the busiest files and processes',
  examples: `
Keys: s changes the order, q quits.

Examples:
  iofs top                 the job or mount of yours that is running here
  iofs top /mnt/watched    a mount of \`iofs mount\`
  iofs top job-4711/       all nodes of a job, from a login node`,
  define(command) {
    command
      .argument('[target]', 'a profile, a directory of them, or a mount point (default: the one that is running)')
      .option('--service', 'your preload service, even if a job runs too')
      .option('--once', 'print one screen and exit, as when the output is no terminal')
      .addOption(new Option('--sort <by>', 'what makes a row busy').choices(['time', 'bytes', 'calls']).default('time'))
      .action(async (target: string | undefined, flags: TopFlags) =>
        (await import('../reports/top.ts')).top(target, flags),
      );
  },
};
