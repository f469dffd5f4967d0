import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { stateDirectory } from '@iofs-ts/core/installation';

/** `--data-dir` may stand before or after a subcommand. */
export function dataDirectory(command: Command): string {
  const { dataDir } = command.optsWithGlobals<{ dataDir?: string }>();
  if (dataDir === '') throw new IofsError('usage', '--data-dir is empty: name a directory', { exitCode: EXIT_USAGE });
  return resolve(dataDir ?? (process.env['IOFS_DATA_DIR'] || join(stateDirectory(), 'collector')));
}
