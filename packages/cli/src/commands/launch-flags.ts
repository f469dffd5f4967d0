/** The flags that the commands which start an agent have in common. */
import type { Command } from 'commander';
import { addSettingFlags } from '../settings/flags.ts';
import type { launchOptions } from '../settings/launch-options.ts';

export async function optionsOf(command: Command): Promise<ReturnType<typeof launchOptions>> {
  return (await import('../settings/launch-options.ts')).launchOptions(command);
}

export function withSettings(command: Command): Command {
  return addSettingFlags(command, ['agent', 'sinks', 'collectorClient']);
}

export function withWatch(command: Command): Command {
  const help =
    "directory to monitor; repeat it for several (default: the current one; under preload, all but the system's)";
  return command.option('-w, --watch <dir>', help, (directory, earlier?: string[]) => [...(earlier ?? []), directory]);
}

export function withJobOptions(command: Command): Command {
  return withWatch(command)
    .argument('<command...>', 'the program and its arguments')
    .option('--strict', 'fail if monitoring cannot start, where the default is to run unmonitored')
    .passThroughOptions();
}
