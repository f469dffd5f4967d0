/** How much the monitor itself has lengthened a run. */
import type { Engine } from '@iofs-ts/core/batch';
import type { Totals } from './summary.ts';

/**
 * What the program waits on top of the backing call: for each FUSE request, and for each MiB that is copied through
 * the agent. `npm run bench -- --suites overhead` measures both.
 */
const COSTS: Record<Engine, { requestSeconds: number; mebibyteSeconds: number }> = {
  direct: { requestSeconds: 30e-6, mebibyteSeconds: 410e-6 },
  'fuse-native': { requestSeconds: 73e-6, mebibyteSeconds: 600e-6 },
};

type Run = Pick<Totals, 'engine' | 'operations' | 'parallelism' | 'runSeconds' | 'processes'>;

/** The part of the run that its busiest process spent outside I/O. All of it, if that process's threads overlapped. */
function secondsOutsideIo({ runSeconds, processes }: Run): number {
  const busiest = processes.reduce((most, process) => (process.other ? most : Math.max(most, process.seconds)), 0);
  return busiest < runSeconds ? runSeconds - busiest : runSeconds;
}

/** Ranks wait at the same time, so the run grows by one rank's share. */
export function addedSeconds(requests: number, run: Run): number {
  const { engine, operations, parallelism } = run;
  const { requestSeconds, mebibyteSeconds } = COSTS[engine === 'fuse-native' ? engine : 'direct'];
  const mebibytes = ((operations.read?.bytes ?? 0) + (operations.write?.bytes ?? 0)) / 2 ** 20;
  return Math.min(secondsOutsideIo(run), (requests * requestSeconds + mebibytes * mebibyteSeconds) / parallelism);
}
