import { profileHeader } from './reader.ts';
import { AppendFile, type AppendOptions } from './append-file.ts';

export type ProfileWriter = AppendFile;

/** Call it before mounting, so that the file is not opened through the agent's own mount. Throws an `IofsError`. */
export function createProfile(path: string, options: AppendOptions = {}): ProfileWriter {
  return new AppendFile(path, { what: 'profile', flag: '-o', header: profileHeader() }, options);
}
