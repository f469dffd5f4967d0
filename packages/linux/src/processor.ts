/** Refuses to load on a processor whose numbers this package lacks: with another's, a call would do something else. */
import { IofsError } from '@iofs-ts/core/errors';

if (process.arch !== 'x64' && process.arch !== 'arm64') {
  const message = `iofs monitors on x86-64 and arm64, and this processor is ${process.arch}`;
  throw new IofsError('unknown-processor', message, { exitCode: 125 });
}
