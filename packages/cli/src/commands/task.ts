import type { CommandDefinition } from './definition.ts';
import { optionsOf, withJobOptions, withSettings } from './launch-flags.ts';

export const task: CommandDefinition = {
  summary: 'monitor the tasks of srun or mpirun (iofs-task)',
  description: 'Run one task of a job step. The tasks on a node share one agent, which writes one profile.',
  examples: `
Examples:
  srun iofs-task ./app input.dat
  mpirun -n 8 iofs-task --watch /scratch/run -o profiles -- ./app
  iofs report iofs-$SLURM_JOB_ID`,
  define(command) {
    withJobOptions(command)
      .usage('[options] [--] <command...>')
      .option('-o, --output <dir>', 'the directory for the profiles (default: iofs-<job>)')
      .action(async (words: string[], { strict }: { strict?: boolean }): Promise<void> => {
        const loaded = await import('@iofs-ts/launch/slurm/task').catch(async (error: unknown) => {
          (await import('@iofs-ts/launch/slurm/unmonitored')).runUnmonitored(words, error, strict);
        });
        await loaded?.task(words, await optionsOf(command));
      });
    withSettings(command);
  },
};
