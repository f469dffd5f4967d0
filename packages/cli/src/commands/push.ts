import { addSettingFlags } from '../settings/flags.ts';
import type { CommandDefinition } from './definition.ts';

export const push: CommandDefinition = {
  summary: 'send stored profiles, or what is left in the spool, to a collector or database',
  examples: `
Sending the same data twice with the same token and tags changes nothing.
The exit code is 0 only if all of it arrived.

Examples:
  iofs push job.iofs --in-server http://db:8086 --in-db iofs   send a profile to InfluxDB
  iofs push results/ --collector https://iofs.example.org      send a directory of profiles; IOFS_TOKEN has the token
  iofs push                                                    send what agents have left in the spool
  iofs push job.iofs --outfile job.lp                          write a profile as line protocol`,
  define(command) {
    command
      .argument('[profile...]', 'profiles, or directories of them; without any, the spool')
      .action(async (paths: string[]) => {
        const { push } = await import('../push/push.ts');
        await push(paths, command);
      });
    addSettingFlags(command, ['sinks', 'collectorClient']);
  },
};
