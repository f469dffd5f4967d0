/** Where the reports go: standard output, or a file. */
import { closeSync, openSync, statSync, writeFileSync } from 'node:fs';
import { describeError, errorCode, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { PROFILE_EXTENSION } from '@iofs-ts/core/profile/reader';

/** A reader that has seen enough, such as `head`, is no failure. */
export function print(text: string): void {
  process.stdout.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE') throw error;
  });
  process.stdout.write(text);
}

function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => statSync(path, { bigint: true, throwIfNoEntry: false }));
  return first !== undefined && first.dev === second?.dev && first.ino === second.ino;
}

/**
 * A new file is private, like the profile: it names the user's files.
 * An input or a profile is never overwritten, as `iofs report --html *.iofs` would have it.
 */
export function writeOutput(path: string, inputs: string[], chunks: (string | Buffer)[]): void {
  let fd: number | undefined;
  try {
    if (path.endsWith(PROFILE_EXTENSION) || inputs.some((input) => isSameFile(input, path))) {
      const message = `will not write over ${path}, which is an input or a profile: name another output file`;
      throw new IofsError('output-is-input', message, { exitCode: EXIT_USAGE });
    }
    fd = openSync(path, 'w', 0o600);
    for (const chunk of chunks) writeFileSync(fd, chunk);
  } catch (error) {
    if (error instanceof IofsError) throw error;
    throw new IofsError('output-unwritable', `cannot write ${path}: ${describeError(error)}`, { cause: error });
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
