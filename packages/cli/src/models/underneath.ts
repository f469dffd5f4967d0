/**
 * Finds the directory behind an iofs mount. A model describes calls on that source, and times taken through the mount
 * would include its round trips.
 */
import { realpathSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { MOUNT_TYPE } from '@iofs-ts/linux/mountinfo';
import { filesystemOf } from '@iofs-ts/core/model/store';
import { say } from '@iofs-ts/core/text/say';

function isSourceOf(candidate: string, directory: string): boolean {
  try {
    const [theirs, ours] = [statSync(candidate, { bigint: true }), statSync(directory, { bigint: true })];
    return theirs.ino === ours.ino && filesystemOf(candidate).type !== MOUNT_TYPE;
  } catch {
    return false;
  }
}

/** The directory to measure for `directory`. */
export function underneath(directory: string): string {
  const { type, source, mountPoint } = filesystemOf(directory);
  if (type !== MOUNT_TYPE) return directory;
  const candidate = join(source, relative(mountPoint, realpathSync(directory)));
  if (isSourceOf(candidate, directory)) {
    say(`${directory} is inside an iofs mount: measuring its source, ${candidate}`);
    return candidate;
  }
  const effect = "so the times include the monitor's own; for a model of the source, calibrate outside the mount";
  say(`warning: ${directory} is inside an iofs mount whose source is out of reach, ${effect}`);
  return directory;
}
