import { Option } from 'commander';
import type { ReportFlags } from '../reports/report.ts';
import { SETTINGS } from '../settings/table.ts';
import type { CommandDefinition } from './definition.ts';
import { withNarrowing } from './narrowing-flags.ts';

interface JobFlags {
  job?: string;
  collector?: string;
  tokenFile?: string;
  caFile?: string;
}

export const report: CommandDefinition = {
  summary: 'summarise profiles, or directories of them, as one job',
  examples: `
Examples:
  iofs report app.iofs                       findings and totals as text
  iofs report app.iofs --html app.html       a page with charts, which works offline
  iofs report job-4711/                      all nodes of a job, also while it runs
  iofs report --job 4711                     a job that the site has monitored
  iofs report app.iofs --by task             a row for each task of a workflow
  iofs report app.iofs --path out --from 5m  only the files in out, after the first five minutes
  iofs report app.iofs --json | jq .findings`,
  define(command) {
    command
      .argument('[profile...]', 'profiles, their directories, or Darshan logs (default: the newest one here)')
      .option('--service', 'all that your preload service has kept on this host')
      .option('--json', 'print JSON instead of text')
      .option('--html <file>', 'write one self-contained page instead of text')
      .addOption(new Option('--by <group>', 'a row for each program, or for each task').choices(['program', 'task']));
    withNarrowing(command)
      .option('--job <id>', 'a SLURM job that the site has monitored, from its profiles or else from the collector')
      .option(SETTINGS.collector.flag!, 'with --job, ask this collector')
      .option(SETTINGS['token-file'].flag!, 'file that holds your token for it')
      .option(SETTINGS['ca-file'].flag!, SETTINGS['ca-file'].help)
      .action(async (paths: string[], { job, collector, tokenFile, caFile, ...flags }: ReportFlags & JobFlags) => {
        if (job === undefined && (collector ?? tokenFile ?? caFile))
          command.error('error: --collector, --token-file and --ca-file need --job');
        const found = job === undefined ? [] : await (await import('../reports/find-job.ts')).findJob(command, job);
        (await import('../reports/report.ts')).report([...paths, ...found], flags);
      });
  },
};
