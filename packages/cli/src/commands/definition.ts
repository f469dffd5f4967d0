/** What a file in this folder exports. All of them load on every start, so each imports its work only when it runs. */
import type { Command } from 'commander';

/** Adds the arguments, flags and action to a command that already has its name. */
type Define = (command: Command) => void;

export interface CommandDefinition {
  /** Its line in `iofs --help`. */
  summary: string;
  /** The head of its own `--help`, where the summary is too short for that. */
  description?: string;
  /** The end of its `--help` and of its section in the man page. */
  examples: `${string}\nExamples:\n${string}`;
  /** It runs when the first word names no command. */
  isDefault?: true;
  define: Define;
}

/** A command that only iofs itself starts. Neither the help nor the man page shows it. */
export interface HiddenCommandDefinition {
  hidden: true;
  define: Define;
}

export function addCommand(program: Command, name: string, given: CommandDefinition | HiddenCommandDefinition): void {
  if ('hidden' in given) return given.define(program.command(name, { hidden: true }));
  const { summary, description, examples, isDefault } = given;
  const command = program.command(name, { isDefault }).summary(summary);
  given.define(command.description(description ?? summary).addHelpText('after', examples));
}
