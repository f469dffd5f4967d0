import { PROFILE_EXTENSION } from '@iofs-ts/core/profile';

/** Such as `iofs-20260131-154500-4242.iofs`, in local time. */
export function profileName(stem = 'iofs'): string {
  const now = new Date();
  const local = new Date(now.getTime() - now.getTimezoneOffset() * 60_000);
  const time = local.toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  return `${stem}-${time}-${process.pid}${PROFILE_EXTENSION}`;
}
