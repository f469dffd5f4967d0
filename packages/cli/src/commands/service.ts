import { addSettingFlags } from '../settings/flags.ts';
import type { CommandDefinition } from './definition.ts';

const EXAMPLES = `
Examples:
  iofs service install ~/watched /scratch/me    mount now, and at every login
  iofs service install ~/watched /scratch/me --collector https://iofs.example.org --token-file ~/token
  iofs service status
  iofs service uninstall ~/watched`;

export const service: CommandDefinition = {
  summary: 'keep a monitored mount running under systemd --user',
  examples: EXAMPLES,
  define(command) {
    const install = command
      .command('install')
      .description('set the agent up and start it, or change its settings')
      .argument('<mountpoint>', 'where the monitored view appears')
      .argument('<source>', 'the directory to monitor')
      .addHelpText('after', EXAMPLES)
      .action(async (mountPoint: string, source: string) => {
        const settings = (await import('../settings/variables.ts')).settingVariables(install);
        (await import('@iofs-ts/launch/service/install')).install(mountPoint, source, settings);
      });
    addSettingFlags(install, ['agent', 'sinks', 'collectorClient']);
    command
      .command('uninstall')
      .description('stop the agent and remove its unit; its profiles stay')
      .argument('<mountpoint>', 'as it was installed')
      .addHelpText('after', EXAMPLES)
      .action(async (mountPoint: string) => (await import('@iofs-ts/launch/service/install')).uninstall(mountPoint));
    command
      .command('status')
      .description('show the installed agents; exits 3 unless all of them run')
      .argument('[mountpoint]', 'only this one')
      .addHelpText('after', EXAMPLES)
      .action(async (mountPoint?: string) => (await import('@iofs-ts/launch/service/status')).status(mountPoint));
  },
};
