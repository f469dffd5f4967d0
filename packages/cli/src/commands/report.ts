import { Option } from 'commander';
import type { ReportFlags } from '../reports/report.ts';
import type { CommandDefinition } from './definition.ts';
import { withNarrowing } from './narrowing-flags.ts';

export const report: CommandDefinition = {
  summary: 'summarise profiles, or directories of them, as one job',
  examples: `
Examples:
  iofs report app.iofs                       findings and totals as text
  iofs report app.iofs --html app.html       a page with charts, which works offline
  iofs report job-4711/                      all nodes of a job, also while it runs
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
    withNarrowing(command).action(async (paths: string[], flags: ReportFlags) =>
      (await import('../reports/report.ts')).report(paths, flags),
    );
  },
};
