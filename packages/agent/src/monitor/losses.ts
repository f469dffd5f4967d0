import type { Unwritten } from '@iofs-ts/core/profile/append-file';

/** What an agent failed to record, over its whole life. */
export interface AgentLosses {
  lostEvents: number;
  workerRestarts: number;
  faults: number;
  /** No worker could be kept alive to report the last interval. */
  lastIntervalLost: boolean;
  /** Batches that are missing from the profile. */
  profile?: Unwritten & { path: string };
  /** Rows that are missing from the trace, besides those of lost events. */
  trace?: Unwritten & { path: string };
}

function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** One line for each kind of loss; none if nothing was lost. */
export function describeLosses(losses: AgentLosses): string[] {
  const { lostEvents, workerRestarts, faults, profile, trace } = losses;
  const lines = [
    workerRestarts > 0 && `the aggregating worker died ${counted(workerRestarts, 'time')}; the program's I/O went on`,
    lostEvents > 0 &&
      `${counted(lostEvents, 'call')} counted in the totals only, with no pattern, latency or trace row`,
    losses.lastIntervalLost && 'the last calls were not counted, since no aggregating worker would run',
    faults > 0 && `${counted(faults, 'request')} failed inside iofs with EIO; --logfile records why`,
    profile && `the profile ${profile.path} lacks ${counted(profile.count, 'interval')}: ${profile.cause}`,
    trace && `the trace ${trace.path} lacks ${counted(trace.count, 'row')}: ${trace.cause}`,
  ];
  return lines.filter((line) => typeof line === 'string');
}
