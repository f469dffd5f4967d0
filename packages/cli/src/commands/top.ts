import { Option } from 'commander';
import type { TopFlags } from '../reports/top-screen.ts';
import { SETTINGS } from '../settings/table.ts';
import type { CommandDefinition } from './definition.ts';

export const top: CommandDefinition = {
  summary: 'watch a running job or mount: rates, latency, and the busiest files and processes',
  examples: `
Keys: s changes the order, q quits.

Examples:
  iofs top                 the job or mount of yours that is running here
  iofs top /mnt/watched    a mount of \`iofs mount\`
  iofs top job-4711/       all nodes of a job, from a login node
  iofs top --collector URL who is loading each filesystem, and why; by calls unless --sort is given`,
  define(command) {
    command
      .argument('[target]', 'a profile, a directory of them, or a mount point (default: the one that is running)')
      .option('--service', 'your preload service, even if a job runs too')
      .option('--once', 'print one screen and exit, as when the output is no terminal')
      .addOption(new Option('--sort <by>', 'what makes a row busy').choices(['time', 'bytes', 'calls']).default('time'))
      .option(SETTINGS.collector.flag!, "instead, rank a collector's jobs by their load on each filesystem")
      .option(SETTINGS['token-file'].flag!, 'file that holds your token for it, unless that is in IOFS_TOKEN')
      .option(SETTINGS['ca-file'].flag!, SETTINGS['ca-file'].help)
      .action(async (target: string | undefined, flags: TopFlags & { collector?: string }) =>
        flags.collector === undefined
          ? (await import('../reports/top.ts')).top(target, flags)
          : (await import('../reports/top-collector.ts')).topOfCollector(command),
      );
  },
};
