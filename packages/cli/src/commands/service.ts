import type { Command } from 'commander';
import type { CommandDefinition } from './definition.ts';
import { optionsOf, withSettings } from './launch-flags.ts';

const EXAMPLES = `
Examples:
  iofs service install --engine preload         monitor what a shell starts after: eval "$(iofs env)"
  iofs service install ~/watched /scratch/me    mount now, and at every login
  iofs service install ~/watched /scratch/me --collector https://iofs.example.org --token-file ~/token
  iofs service status
  iofs service uninstall --engine preload
  iofs service uninstall ~/watched`;

const WATCH_HELP = "under preload, a directory to monitor; repeat it for several (default: all but the system's)";

function subcommand(service: Command, name: string, description: string): Command {
  return service.command(name).description(description).addHelpText('after', EXAMPLES);
}

function withAgentFlags(command: Command): Command {
  const add = (directory: string, earlier: string[] = []): string[] => [...earlier, directory];
  return withSettings(command.option('-w, --watch <dir>', WATCH_HELP, add));
}

function withChoice(command: Command, help: string): Command {
  const engine = command.createOption('--engine <name>', 'the service that has no mount').choices(['preload']);
  return command.argument('[mountpoint]', help).addOption(engine);
}

export const service: CommandDefinition = {
  summary: 'keep an agent running under systemd --user, for your programs or for a mount',
  examples: EXAMPLES,
  define(command) {
    const install = withAgentFlags(
      subcommand(command, 'install', 'set the agent up and start it, or change its settings'),
    )
      .argument('[mountpoint]', 'where the monitored view appears; none under --engine preload')
      .argument('[source]', 'the directory to monitor')
      .action(async (mountPoint?: string, source?: string) => {
        const { settingVariables } = await import('../settings/variables.ts');
        const options = { ...(await optionsOf(install)), variables: settingVariables(install) };
        (await import('@iofs-ts/launch/service/install')).install(mountPoint, source, options);
      });
    withChoice(
      subcommand(command, 'uninstall', 'stop the agent and remove its unit; its profiles stay'),
      'as it was installed (default: the preload service)',
    ).action(async (mountPoint: string | undefined, flags: { engine?: string }) =>
      (await import('@iofs-ts/launch/service/install')).uninstall({ mountPoint, ...flags }),
    );
    withChoice(
      subcommand(command, 'status', 'show the installed agents; exits 3 unless all of them run'),
      'only this one',
    ).action(async (mountPoint: string | undefined, flags: { engine?: string }) =>
      (await import('@iofs-ts/launch/service/status')).status({ mountPoint, ...flags }),
    );
    const run = withAgentFlags(subcommand(command, 'run', 'run the preload agent in front, as its unit does')).action(
      async (): Promise<void> =>
        (await import('@iofs-ts/launch/service/standing-agent')).runStandingAgent(await optionsOf(run)),
    );
  },
};
