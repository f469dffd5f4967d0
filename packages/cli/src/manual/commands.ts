import type { Command, Option } from 'commander';

export interface Documented {
  /** The words that run the command, such as `iofs service install`. */
  path: string;
  command: Command;
  options: Option[];
  subcommands: Command[];
}

/** The command and all below it that `--help` shows. */
export function documentedCommands(command: Command, path = command.name()): Documented[] {
  const help = command.createHelp();
  // `help` itself is visible, but is not among `commands`.
  const subcommands = help.visibleCommands(command).filter((child) => command.commands.includes(child));
  return [
    { path, command, options: help.visibleOptions(command), subcommands },
    ...subcommands.flatMap((child) => documentedCommands(child, `${path} ${child.name()}`)),
  ];
}
