import type { Command } from 'commander';
import type { DoctorFlags } from '@iofs-ts/launch/doctor/doctor';
import { printLine } from '@iofs-ts/core/text/say';
import { addSettingFlags } from '../settings/flags.ts';

const SERVICE_EXAMPLES = `
Examples:
  iofs service install ~/watched /scratch/me    mount now, and at every login
  iofs service install ~/watched /scratch/me --collector https://iofs.example.org --token-file ~/token
  iofs service status
  iofs service uninstall ~/watched`;

const DOCTOR_EXAMPLES = `
Examples:
  iofs doctor                     check this machine
  srun iofs doctor /scratch/me    check a compute node, with the trial on that filesystem`;

function defineService(program: Command): void {
  const service = program
    .command('service')
    .description('keep a monitored mount running under systemd --user')
    .addHelpText('after', SERVICE_EXAMPLES);
  const install = service
    .command('install')
    .description('set the agent up and start it, or change its settings')
    .argument('<mountpoint>', 'where the monitored view appears')
    .argument('<source>', 'the directory to monitor')
    .addHelpText('after', SERVICE_EXAMPLES)
    .action(async (mountPoint: string, source: string) => {
      const settings = (await import('../settings/variables.ts')).settingVariables(install);
      (await import('@iofs-ts/launch/service/install')).install(mountPoint, source, settings);
    });
  addSettingFlags(install, ['agent', 'sinks', 'collectorClient']);
  service
    .command('uninstall')
    .description('stop the agent and remove its unit; its profiles stay')
    .argument('<mountpoint>', 'as it was installed')
    .addHelpText('after', SERVICE_EXAMPLES)
    .action(async (mountPoint: string) => (await import('@iofs-ts/launch/service/install')).uninstall(mountPoint));
  service
    .command('status')
    .description('show the installed agents; exits 3 unless all of them run')
    .argument('[mountpoint]', 'only this one')
    .addHelpText('after', SERVICE_EXAMPLES)
    .action(async (mountPoint?: string) => (await import('@iofs-ts/launch/service/status')).status(mountPoint));
}

export function defineSite(program: Command): void {
  defineService(program);
  const doctor = program
    .command('doctor')
    .description('say what this machine allows, and what to do about the rest')
    .argument('[directory]', 'make the trial mounts in here (default: the temporary directory)')
    .option('--json', 'print JSON instead of text')
    .option('--config <file>', 'check this config file')
    .addHelpText('after', DOCTOR_EXAMPLES)
    .action(async (directory: string | undefined, flags: DoctorFlags) => {
      const { loadSettings } = await import('../settings/load.ts');
      await (await import('@iofs-ts/launch/doctor/doctor')).doctor(directory, flags, () => loadSettings(doctor));
    });
  program
    .command('completion')
    .description('print the completion script for bash')
    .addHelpText('after', '\nExamples:\n  eval "$(iofs completion)"    put this in ~/.bashrc')
    .action(async () => printLine((await import('../manual/completion.ts')).bashCompletion(program)));
  program
    .command('manual')
    .description('print the man page')
    .addHelpText('after', '\nExamples:\n  iofs manual | man -l -')
    .action(async () => printLine((await import('../manual/man-page.ts')).manPage(program)));
}
