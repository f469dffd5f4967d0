/** What `srun` is in a monitored job. It is a small file of its own, since all that it loads counts as the job's reading. */
import { failWith } from '@iofs-ts/core/text/say';

import('@iofs-ts/launch/slurm/srun').then(({ srun }) => srun()).catch(failWith);
