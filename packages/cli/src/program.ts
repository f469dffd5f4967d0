/** The command definitions. They are loaded on every start, so each imports its implementation only when it runs. */
import { Command } from 'commander';
import { RELEASE } from '@iofs-ts/core/installation';
import { defineCollector } from './commands/collector.ts';
import { defineModels } from './commands/models.ts';
import { defineMonitor } from './commands/monitor.ts';
import { definePush } from './commands/push.ts';
import { defineReports } from './commands/reports.ts';
import { defineSite } from './commands/site.ts';

const EXAMPLES = `
Examples:
  iofs run -- ./app input.dat          monitor a program in the current directory
  iofs report app.iofs --html a.html   look at the result in a browser
  iofs /mnt/watched /scratch/data      keep a monitored view of a directory, as iofs 0.8 does
  iofs doctor                          check what this machine allows`;

export function createProgram(): Command {
  const program = new Command('iofs')
    .description('See what a program does to the filesystem, why it is slow, and what to change.')
    .version(RELEASE)
    .enablePositionalOptions()
    .exitOverride()
    .addHelpText('after', EXAMPLES);
  for (const define of [defineMonitor, defineReports, defineModels, definePush, defineCollector, defineSite]) {
    define(program);
  }
  return program;
}
