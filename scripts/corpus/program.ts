/**
 * One program of the corpus. Commands are shell lines, in which `$JOBS` is the folder `jobs` beside this file, and
 * `$ON_SERVER` is 1 for the runs on a file server and for those that they are compared with.
 */

export const HALVES = ['tuning', 'held-out'] as const;
export type Half = (typeof HALVES)[number];

export interface Program {
  name: string;
  /** Thresholds may be set on the `tuning` half only. A program never changes its half. */
  half: Half;
  /** Debian packages. */
  packages: string[];
  /** Packages of conda-forge, in the environment of `$CONDA_PYTHON`. */
  conda?: string[];
  /** Makes the input, unmonitored. */
  prepare?: string;
  /** Removes the output of an earlier run. */
  reset?: string;
  command: string;
  /** The findings that are true of it, and why. Any other is false. */
  right: string[];
  reason: string;
  /** Findings that are true of it too where each call costs a round trip, but that a report need not have. */
  trueOnServer?: string[];
  /** The same work after following the top finding's advice, which must contain `words`. */
  mended?: { words: string; command: string };
  /** Set if its habit costs nothing on local disk. There, `mended` counts as an `otherFix`. */
  suffersOnlyOnServer?: true;
  /** The same work with cheaper I/O, by a change that no finding is about. It counts against an all-clear. */
  otherFix?: string;
  /** Run by the tests too. */
  quick?: true;
}
