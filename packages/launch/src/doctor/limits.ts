/** Checks the hard resource limits. iofs raises the soft ones for itself, so those do not matter. */
import { describeError } from '@iofs-ts/core/errors';
import { limitOn, Resource } from '@iofs-ts/linux/limits';
import { checkLimits, describeCpuLimit } from '../run/limits.ts';
import { byUser, type Check, failure, ok, warning } from './check.ts';

const NAME = 'limits';
const CURE = byUser('set only the soft limit (ulimit -S); if your site sets the hard one, ask for a higher one');
const FEW_FILES = 4096;

export function checkResourceLimits(): Check {
  try {
    checkLimits(1);
  } catch (error) {
    return failure(NAME, describeError(error), CURE);
  }
  const [files, bytes] = [limitOn(Resource.openFiles), limitOn(Resource.fileSize)];
  const risks = [
    describeCpuLimit(),
    files < FEW_FILES && `under FUSE, all of a job's processes together can open fewer than ulimit -n ${files} files`,
    bytes < Infinity && `a profile ends at ${bytes} bytes (ulimit -f)`,
  ].filter(Boolean);
  if (risks.length > 0) return warning(NAME, risks.join('; '), CURE);
  const addresses = limitOn(Resource.addressSpace);
  const proviso =
    addresses < Infinity ? `, which starts only the threads that fit in ulimit -v ${addresses / 1024}` : '';
  return ok(NAME, `leave room for the agent${proviso}`);
}
