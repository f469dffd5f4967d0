import type { HiddenCommandDefinition } from './definition.ts';

/** What deploy/slurm/preload/iofs-hook runs as root. Without the job's directory, it checks the settings. */
export const slurmProlog: HiddenCommandDefinition = {
  hidden: true,
  define(command) {
    command
      .argument('[directory]')
      .requiredOption('--config <file>')
      .action(async (directory: string | undefined) =>
        directory === undefined
          ? (await import('../slurm/check.ts')).check(command)
          : (await import('../slurm/prolog.ts')).prolog(command, directory),
      );
  },
};
