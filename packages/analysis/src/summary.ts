/** The finished summary of a job, and one place to import its parts from. */
import type { Transfers, UnwatchedPlace } from '@iofs-ts/core/unwatched';
import type { Estimates, Finding, Verdict } from './summary/conclusions.ts';
import type { FileSummary } from './summary/rows.ts';
import type { Totals } from './summary/totals.ts';

export type * from './summary/conclusions.ts';
export * from './summary/rows.ts';
export type * from './summary/time.ts';
export * from './summary/totals.ts';

/** A file or directory that was found, and is not in the figures. */
export interface SkippedFile {
  path: string;
  reason: string;
  /** Set if the file cannot have held any of the job's data. */
  harmless?: true;
}

/** I/O that passed the engine by. */
export interface UnwatchedIo {
  /** Upper bounds, since pipes, sockets and libraries are among them. */
  read?: Transfers;
  write?: Transfers;
  places: UnwatchedPlace[];
  /** Each of these commands would count that I/O. `…` stands for the program's arguments, which are never stored. */
  commands: string[];
}

export interface Conclusions {
  missed?: UnwatchedIo;
  leftOut?: SkippedFile[];
  estimates?: Estimates;
  /** Where FUSE took over 10% of the run: the command that runs the job under preload. */
  cheaperCommand?: string;
  /** What a reader must know to trust the figures, in plain words. */
  notices: string[];
  verdict: Verdict;
  findings: Finding[];
}

/**
 * What renderers show: the calls that the program made, and the time that they take without the monitor. Under FUSE
 * these differ from the requests that the engine counted (see `tally/own-calls.ts`).
 */
export interface SummaryView extends Totals, Conclusions {
  /** `files` without shared memory, and the directories that were only on the way to something else. */
  filesUsed: FileSummary[];
  /** The job did no I/O of its own in the watched directories. */
  idle: boolean;
  /** What the user has asked for: the rows by program or by task, and how many rows of each list. */
  by?: 'program' | 'task';
  top?: number;
}

/** Its rows are as the engine counted them, which is how `iofs report --json` prints them. */
export interface Summary extends Totals, Conclusions {
  view: SummaryView;
}

/** The part of a summary that a renderer may read. */
export type Viewable = Pick<Summary, 'view'>;
