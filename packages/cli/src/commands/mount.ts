import type { CommandDefinition } from './definition.ts';
import { optionsOf, withSettings } from './launch-flags.ts';

export const mount: CommandDefinition = {
  summary: 'keep a monitored view of a directory',
  description: 'Show SOURCE at MOUNTPOINT and record every operation. Returns once the mount is ready.',
  isDefault: true,
  examples: `
The word "mount" may be left out.

Examples:
  iofs /mnt/watched /scratch/data
  iofs mount -f /mnt/watched /scratch/data -o data.iofs
  iofs /mnt/watched /scratch/data --in-server http://db:8086 --in-db iofs`,
  define(command) {
    const program = command.parent!;
    command
      .usage('[options] <mountpoint> <source>')
      // Optional for the parser, since a bare `iofs` and a mistyped command arrive here too.
      .argument('[mountpoint]', 'where programs reach the files')
      .argument('[source]', 'the directory that holds them')
      .option('-f, --foreground', 'stay in front until it is unmounted or stopped')
      .option('-o, --output <file>', 'the profile to write (default: in the state directory)')
      .option('--force', 'replace the profile if it exists')
      .action(async (mountPoint?: string, source?: string): Promise<void> => {
        if (program.args.length === 0) program.help({ error: true });
        if (mountPoint === undefined || source === undefined) {
          const mistyped = mountPoint !== undefined && program.args[0] !== 'mount';
          const cause = mistyped ? `'${mountPoint}' is no command, and ` : '';
          return command.error(`error: ${cause}a mount needs MOUNTPOINT and SOURCE: see iofs --help`);
        }
        await (await import('@iofs-ts/launch/mount/mount')).mount(mountPoint, source, await optionsOf(command));
      });
    withSettings(command);
  },
};
