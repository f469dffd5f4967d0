import { formatShare, plural } from '../../format/units.ts';
import { sum } from '../../summary/activity.ts';
import { HIGH, reaches } from '../../summary/run-length.ts';
import type { Rule } from '../rule.ts';

/** Workers that wait for a core for this part of their time gain nothing from more of their kind. */
const CROWDED_SHARE = 0.25;
/** Twice as many workers halve the wait at best, and they compete for the storage too. */
const SURE_SHARE = 0.4;

export const starvedWorkers: Rule = {
  id: 'starved-workers',
  title: 'The job waits for its workers',
  direction: null,
  siteWeight: null,
  darshan: 'always',
  explains: [],
  comesFirst: true,
  judges: 'all',
  advice: 'Start more workers, so that more of their waits for the storage overlap.',
  adviceFor: { Python: "With PyTorch, raise the `DataLoader`'s `num_workers`." },
  detect(totals) {
    const { workers, processTimes, files, time } = totals;
    if (workers?.state !== 'starving' || !processTimes) return undefined;
    const { count, ioShare, queuedShare, parentIdleShare } = workers;
    const seconds = Math.min(time.filesystemSeconds, ioShare * workers.seconds);
    if (!reaches(seconds, HIGH, totals)) return undefined;
    const blockedShare = ioShare * processTimes.blockedShare;
    const busyCores = count * (1 - blockedShare - workers.idleShare - queuedShare);
    const { cores = Infinity } = processTimes;
    const lacksCores = queuedShare >= CROWDED_SHARE || busyCores >= (1 - CROWDED_SHARE) * cores;
    // The parent cannot gain more than it slept.
    const most = parentIdleShare * workers.seconds;
    return {
      message:
        `${plural(count, 'worker')} had almost no idle time and spent ${formatShare(ioShare, 1)} of the time in I/O, while ` +
        `the process that started them waited for ${formatShare(parentIdleShare, 1)} of it.`,
      wording: lacksCores
        ? {
            advice:
              'The workers are short of cores: ask for more (`--cpus-per-task` in SLURM), and then start more workers.',
          }
        : undefined,
      evidence: { workers: count, ioShare, queuedShare, parentIdleShare },
      seconds: (seconds / time.filesystemSeconds) * totals.seconds.io,
      savingSeconds: { low: Math.min(most, ioShare * workers.seconds) * SURE_SHARE, high: most },
      calls: sum(files, ({ read, write }) => read.count + write.count),
      trips: 0,
      files,
      blame: (activity) => activity.seconds,
    };
  },
};
