import { Argument } from 'commander';
import type { CommandDefinition } from './definition.ts';

/** bin/launcher.sh answers for these by itself, with bin/env.sh. Only help and wrong usage need Node. */
export const ENV_SHELLS = ['sh', 'bash', 'zsh', 'csh', 'tcsh', 'fish'];

export const env: CommandDefinition = {
  summary: "print the variables with which the preload service monitors a shell's programs",
  examples: `
It keeps the other entries of LD_PRELOAD, and prints nothing where the probe cannot load.

Examples:
  eval "$(iofs env)"        in ~/.profile, ~/.bashrc or ~/.zshrc
  eval "\`iofs env csh\`"     in ~/.cshrc
  iofs env fish | source    in ~/.config/fish/config.fish`,
  define(command) {
    command
      .addArgument(new Argument('[shell]', 'whose syntax to use').choices(ENV_SHELLS).default('sh'))
      .action(() => command.error('error: give at most the name of a shell, as in `iofs env fish`'));
  },
};
