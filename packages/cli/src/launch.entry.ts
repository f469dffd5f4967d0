/** The commands that a program waits for, in one file that start.entry.ts loads. */
import { Command } from 'commander';
import { RELEASE } from '@iofs-ts/core/installation';
import { addCommand } from './commands/definition.ts';
import { MONITOR_COMMANDS } from './commands/table.ts';
import { execute } from './execute.ts';

const program = new Command('iofs').version(RELEASE).enablePositionalOptions().exitOverride().helpCommand(true);
const rows = Object.entries(MONITOR_COMMANDS);
// A command takes milliseconds to define, so where the first word names one, the others are left out.
const named = rows.filter(([name]) => name === process.argv[2]);
for (const [name, { definition }] of named.length > 0 ? named : rows) addCommand(program, name, definition);
void execute(program);
