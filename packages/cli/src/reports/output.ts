import { errorCode } from '@iofs-ts/core/errors';

/** A reader that has seen enough, such as `head`, is no failure. */
export function print(text: string): void {
  process.stdout.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE') throw error;
  });
  process.stdout.write(text);
}
