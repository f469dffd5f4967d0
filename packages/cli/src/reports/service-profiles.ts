/** The profiles of this user's preload service on this host, for `--service`. */
import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { newestProfile, profilesIn } from '@iofs-ts/analysis/load/find-profiles';
import { EXIT_USAGE, IofsError, orNone } from '@iofs-ts/core/errors';
import { serviceDirectory } from '@iofs-ts/launch/service/places';

export function hasServiceProfiles(): boolean {
  return orNone(() => profilesIn(serviceDirectory(), 0)).length > 0;
}

export function isServiceProfile(path: string): boolean {
  return orNone(() => [realpathSync(serviceDirectory())]).includes(dirname(path));
}

/** The directory of all that are kept. `others` are the command's arguments, of which there must be none. */
export function serviceProfiles(others: string[]): string {
  if (others.length === 0 && hasServiceProfiles()) return serviceDirectory();
  const message =
    others.length > 0
      ? '--service stands for the profiles of the service: name no others'
      : 'the preload service has recorded nothing on this host: `iofs service install --engine preload` sets it up';
  throw new IofsError('no-profiles', message, { exitCode: EXIT_USAGE });
}

export function newestServiceProfile(others: string[]): string {
  return newestProfile(serviceProfiles(others))!;
}
