import { Option, type Command } from 'commander';
import type { ReportFlags } from '../reports/report.ts';
import type { TopFlags } from '../reports/top.ts';

const REPORT_EXAMPLES = `
Examples:
  iofs report app.iofs                       findings and totals as text
  iofs report app.iofs --html app.html       a page with charts, which works offline
  iofs report job-4711/                      all nodes of a job, also while it runs
  iofs report app.iofs --json | jq .findings`;

const COMPARE_EXAMPLES = `
Examples:
  iofs compare before.iofs after.iofs
  iofs compare job-4711/ job-4712/ --json | jq .findings.resolved`;

const TOP_EXAMPLES = `
Keys: s changes the order, q quits.

Examples:
  iofs top                 the job or mount of yours that is running here
  iofs top /mnt/watched    a mount of \`iofs mount\`
  iofs top job-4711/       all nodes of a job, from a login node`;

const TRACE_EXAMPLES = `
Examples:
  iofs run --csv-rw-path calls.csv -- ./app
  iofs trace calls.csv -o calls.json`;

const EXPORT_EXAMPLES = `
Examples:
  iofs export --darshan app.darshan app.iofs
  iofs export --darshan job.darshan job-4711/`;

export function defineReports(program: Command): void {
  program
    .command('report')
    .description('summarise profiles, or directories of them, as one job')
    .argument('[profile...]', 'profiles, their directories, or Darshan logs (default: the newest one here)')
    .option('--json', 'print JSON instead of text')
    .option('--html <file>', 'write one self-contained page instead of text')
    .addHelpText('after', REPORT_EXAMPLES)
    .action(async (paths: string[], flags: ReportFlags) => (await import('../reports/report.ts')).report(paths, flags));

  program
    .command('compare')
    .description('show what changed between two runs, and which findings went away')
    .argument('<before>', 'a profile, a directory of them, or a Darshan log')
    .argument('<after>', 'a profile, a directory of them, or a Darshan log')
    .option('--json', 'print JSON instead of text')
    .addHelpText('after', COMPARE_EXAMPLES)
    .action(async (before: string, after: string, flags: { json?: boolean }) =>
      (await import('../reports/compare.ts')).compare(before, after, flags),
    );

  program
    .command('top')
    .description('watch a running job or mount: rates, latency, and the busiest files and processes')
    .argument('[target]', 'a profile, a directory of them, or a mount point (default: the one that is running)')
    .option('--once', 'print one screen and exit, as when the output is no terminal')
    .addOption(new Option('--sort <by>', 'what makes a row busy').choices(['time', 'bytes', 'calls']).default('time'))
    .addHelpText('after', TOP_EXAMPLES)
    .action(async (target: string | undefined, flags: TopFlags) =>
      (await import('../reports/top.ts')).top(target, flags),
    );

  program
    .command('export')
    .description("convert profiles for Darshan's tools, as one job")
    .argument('<profile...>', 'profiles, or directories that hold them')
    .requiredOption('--darshan <file>', 'the log to write')
    .addHelpText('after', EXPORT_EXAMPLES)
    .action(async (paths: string[], flags: { darshan: string }) =>
      (await import('../reports/export.ts')).exportLog(paths, flags),
    );

  program
    .command('trace')
    .description('convert a --csv-rw-path trace for Perfetto (Chrome trace JSON)')
    .argument('<trace>', 'the CSV file')
    .option('-o, --output <file>', 'the JSON file (default: beside the trace)')
    .addHelpText('after', TRACE_EXAMPLES)
    .action(async (path: string, flags: { output?: string }) =>
      (await import('../reports/trace.ts')).trace(path, flags),
    );
}
