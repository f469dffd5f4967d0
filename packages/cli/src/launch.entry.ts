/** The commands that a program waits for, in one file that start.entry.ts loads. */
import { Command } from 'commander';
import { RELEASE } from '@iofs-ts/core/installation';
import { defineMonitor } from './commands/monitor.ts';
import { execute } from './execute.ts';

const program = new Command('iofs').version(RELEASE).enablePositionalOptions().exitOverride();
defineMonitor(program, process.argv[2]);
void execute(program);
