import { join } from 'node:path';
import type { Command } from 'commander';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { stateDirectory } from '@iofs-ts/core/installation';
import { path } from '../settings/formats.ts';

/** `--data-dir` may stand before or after a subcommand. */
export function dataDirectory(command: Command): string {
  const { dataDir } = command.optsWithGlobals<{ dataDir?: string }>();
  if (dataDir === '') throw new IofsError('usage', '--data-dir is empty: name a directory', { exitCode: EXIT_USAGE });
  return path(dataDir ?? (process.env['IOFS_DATA_DIR'] || join(stateDirectory(), 'collector')));
}
