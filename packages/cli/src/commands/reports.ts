import type { Command } from 'commander';
import type { ReportFlags } from '../reports/report.ts';

const REPORT_EXAMPLES = `
Examples:
  iofs report app.iofs                    findings and totals as text
  iofs report app.iofs --json | jq .findings`;

export function defineReports(program: Command): void {
  program
    .command('report')
    .description('summarise profiles, or directories of them, as one job')
    .argument('<profile...>', 'profiles, or directories that hold them')
    .option('--json', 'print JSON instead of text')
    .option('--html <file>', 'write one self-contained page instead of text')
    .addHelpText('after', REPORT_EXAMPLES)
    .action(async (paths: string[], flags: ReportFlags) => (await import('../reports/report.ts')).report(paths, flags));
}
