import { Command } from 'commander';
import { RELEASE } from '@iofs-ts/core/installation';
import { addCommand } from './commands/definition.ts';
import { allCommands } from './commands/table.ts';

const EXAMPLES = `
Examples:
  iofs run --engine preload -- ./app   find what makes a program's I/O slow, and on which line
  iofs try -- ./app                    measure what a fix would win, without changing the program
  iofs run -- ./app input.dat          monitor the current directory through FUSE, also for a static program
  iofs report app.iofs --html a.html   look at the result in a browser
  iofs /mnt/watched /scratch/data      keep a monitored view of a directory, as iofs 0.8 does
  iofs doctor                          check what this machine allows`;

export function createProgram(): Command {
  const program = new Command('iofs')
    .description('See what a program does to the filesystem, why it is slow, and what to change.')
    .version(RELEASE)
    .enablePositionalOptions()
    .exitOverride()
    // A default command would otherwise take the place of `iofs help`.
    .helpCommand(true)
    .addHelpText('after', EXAMPLES);
  for (const [name, { definition }] of Object.entries(allCommands())) addCommand(program, name, definition);
  return program;
}
