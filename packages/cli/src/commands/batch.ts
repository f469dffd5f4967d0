/** What a job that `iofs-sbatch` has submitted runs on its first node. */
import type { HiddenCommandDefinition } from './definition.ts';
import { optionsOf, withJobOptions, withSettings } from './launch-flags.ts';

export const batch: HiddenCommandDefinition = {
  hidden: true,
  define(command) {
    withJobOptions(command)
      .option('--profile-dir <dir>')
      .option('--remove <file>')
      .action(async (words: string[]): Promise<void> =>
        (await import('@iofs-ts/launch/slurm/batch')).batch(words, await optionsOf(command)),
      );
    withSettings(command);
  },
};

/** The job's script tries this first. It fails on a node where `batch` would not even load. */
export const canBatch: HiddenCommandDefinition = {
  hidden: true,
  define(command) {
    command.action(async () => {
      await import('@iofs-ts/launch/slurm/batch');
    });
  },
};
