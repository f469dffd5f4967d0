/** What `srun` is in a monitored job. It is a small file of its own, since all that it loads counts as the job's reading. */
import { IofsError } from '@iofs-ts/core/errors';
import { say } from '@iofs-ts/core/text/say';

import('@iofs-ts/launch/slurm/srun')
  .then(({ srun }) => srun())
  .catch((error: unknown) => {
    if (!(error instanceof IofsError)) throw error;
    say(error.message);
    process.exitCode = error.exitCode;
  });
