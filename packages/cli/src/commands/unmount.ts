import type { CommandDefinition } from './definition.ts';

export const unmount: CommandDefinition = {
  summary: 'end a mount',
  description: 'End a mount, or clear a stale one. Returns once the last interval is written or spooled.',
  examples: `
Examples:
  iofs unmount /mnt/watched`,
  define(command) {
    command
      .alias('umount')
      .argument('<mountpoint>')
      .option('-z, --lazy', 'detach a busy mount now, and wait for the programs that still use it')
      .action(async (mountPoint: string, options: { lazy?: boolean }) => {
        await (await import('@iofs-ts/launch/mount/unmount')).unmount(mountPoint, options);
      });
  },
};
