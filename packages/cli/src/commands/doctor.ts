import type { DoctorFlags } from '@iofs-ts/launch/doctor/doctor';
import type { CommandDefinition } from './definition.ts';

export const doctor: CommandDefinition = {
  summary: 'say what this machine allows, and what to do about the rest',
  examples: `
Examples:
  iofs doctor                     check this machine
  srun iofs doctor /scratch/me    check a compute node, with the trial on that filesystem`,
  define(command) {
    command
      .argument('[directory]', 'make the trial mounts in here (default: the temporary directory)')
      .option('--json', 'print JSON instead of text')
      .option('--config <file>', 'check this config file')
      .action(async (directory: string | undefined, flags: DoctorFlags) => {
        const { loadSettings } = await import('../settings/load.ts');
        await (await import('@iofs-ts/launch/doctor/doctor')).doctor(directory, flags, () => loadSettings(command));
      });
  },
};
