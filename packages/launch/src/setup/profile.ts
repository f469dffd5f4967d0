import { existsSync } from 'node:fs';
import { guardOutputs, type Output } from '@iofs-ts/core/output/guard';
import { createProfile, type ProfileWriter } from '@iofs-ts/core/profile/writer';
import { describeError, errorCode, IofsError } from '@iofs-ts/core/errors';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile/reader';

/** A profile's default name, such as `iofs-20260131-154500-4242.iofs`, in local time. */
export function profileName(): string {
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  const time = local.toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  return `iofs-${time}-${process.pid}${PROFILE_EXTENSION}`;
}

/**
 * The profile, for `guardOutputs`. Without `--force` an existing file needs no guard: `openProfile` refuses it whatever
 * it holds.
 */
export function profileOutput(path: string | undefined, force: boolean | undefined): Output {
  return { kind: 'profile', path: path !== undefined && !force && existsSync(path) ? undefined : path, flag: '-o' };
}

function isReplaceable(path: string): boolean {
  try {
    guardOutputs([profileOutput(path, true)]);
    return true;
  } catch {
    return false;
  }
}

/** Creates a profile, for the commands whose error can point to `--force`. */
export function openProfile(path: string, options: { overwrite?: boolean; maxBytes?: number }): ProfileWriter {
  try {
    return createProfile(path, options);
  } catch (error) {
    if (errorCode(error) !== 'profile-exists') throw error;
    throw new IofsError(
      'profile-exists',
      `${describeError(error)}; --force replaces ${isReplaceable(path) ? 'it' : 'only a profile'}`,
    );
  }
}
