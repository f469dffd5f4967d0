/** Checks the settings, and the files and servers that they name. */
import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeError } from '@iofs-ts/core/errors';
import { stateDirectory } from '@iofs-ts/core/installation';
import { readModel } from '@iofs-ts/core/model/file';
import { probeSinks } from '@iofs-ts/delivery/sinks/probe';
import { surveySpool } from '@iofs-ts/delivery/spool/survey';
import type { LoadSettings, Settings } from '../setup/settings.ts';
import { byUser, type Check, failure, ok, warning } from './check.ts';

/** Whether this user could write to `path`, or create it. */
function isWritable(path: string): boolean {
  if (!existsSync(path)) return isWritable(dirname(path));
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

export function checkConfig(loadSettings: LoadSettings): { check: Check; settings?: Settings } {
  try {
    const settings = loadSettings();
    if (settings.classificationfile) readModel(settings.classificationfile);
    return { settings, check: ok('config', settings.configPath ?? 'no config file; the defaults apply') };
  } catch (error) {
    const cure = byUser('correct it, or point IOFS_CONFIG_PATH at a file of your own');
    return { check: failure('config', describeError(error), cure) };
  }
}

export function checkStateDirectory(): Check {
  const path = stateDirectory();
  if (isWritable(path)) return ok('state', path);
  return failure('state', `cannot write to ${path}`, byUser('set XDG_STATE_HOME to a directory of your own'));
}

export async function checkDelivery({ delivery }: Settings): Promise<Check[]> {
  const mend = byUser('correct the address or the credentials; if they are right, tell whoever runs that server');
  const servers = (await probeSinks(delivery)).map(({ name, ok: answers, message }) =>
    answers ? ok('server', `${name} ${message}`) : failure('server', `${name}: ${message}`, mend),
  );
  if (servers.length === 0) servers.push(ok('server', 'no collector or database is set; profiles need none'));
  const waiting = (await surveySpool(delivery.spoolDirectory)).map(({ destination, batches }) =>
    warning('spool', `${batches} batches wait for ${destination}`, byUser('iofs push')),
  );
  return [...servers, ...waiting];
}
