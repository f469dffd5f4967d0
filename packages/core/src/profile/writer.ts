import { profileHeader } from './reader.ts';
import { AppendFile, type AppendOptions } from './append-file.ts';

export type ProfileWriter = AppendFile;

/** Call it before mounting: it fails with an `IofsError`, and must not go through the agent's own mount. */
export function createProfile(path: string, options: AppendOptions = {}): ProfileWriter {
  return new AppendFile(path, { what: 'profile', flag: '-o', header: profileHeader() }, options);
}
