/** The part of a summary that is concluded from the measurements. */
import type { Direction } from '@iofs-ts/core/batch';
import type { Site } from './details.ts';
import type { ProcessName } from './rows.ts';

/** An estimate, as the bounds that the true figure is expected to lie between. */
export interface Range {
  low: number;
  high: number;
}

export type Severity = 'high' | 'warning' | 'info';

/** What a finding would cost on a file server. It is worked out from counts of calls, and is no measurement. */
export interface Projection {
  /** `trips` × `tripSeconds` */
  seconds: number;
  /** The requests on the middle one of the filesystems of `tripsOn`. */
  trips: number;
  tripSeconds: number;
  /** Where `tripSeconds` comes from. */
  basis: 'assumed' | 'model';
  /** The requests on each filesystem whose costs were measured, and the fewest and most of those. */
  tripsOn: Record<string, number>;
  tripRange: Range;
  /** The top allows for the time that client and server add to each round trip. */
  secondsRange: Range;
}

/** Files with like names. `pattern` has `*` where they differ. */
export interface FileGroup {
  pattern: string;
  files: number;
  /** Some of the files at fault have no row of their own, so there may be many more. */
  atLeast?: true;
}

export interface Finding {
  id: string;
  /** It follows from what was measured, never from a projection. */
  severity: Severity;
  title: string;
  /** The evidence, in one sentence. */
  message: string;
  /** The advice that fits this program best. */
  advice: string;
  /** Only for the languages and libraries that the program may use. */
  adviceFor: Record<string, string>;
  /** For someone who cannot change the program. */
  withoutCode?: string;
  /** How long the run waited for the calls at fault. With several ranks or hosts, for the one that is hit worst. */
  seconds: number;
  /** The same, summed over all ranks or hosts. */
  summedSeconds: number;
  /** How much shorter mending it makes the run. */
  savingSeconds: Range;
  /** Only where a file server would make the habit much worse. */
  projection?: Projection;
  /** `projection.seconds` */
  serverSeconds?: number;
  evidence: Record<string, number>;
  /** The findings that follow from this one, and go when it is mended. */
  symptoms: Pick<Finding, 'id' | 'title' | 'message' | 'evidence'>[];
  files: string[];
  fileGroups: FileGroup[];
  processes: ProcessName[];
  /** The commands, and the names of the tasks, that are most to blame. */
  programs?: string[];
  tasks?: string[];
  /** Worst first. Only where the profile has call sites. */
  sites?: Site[];
}

export interface Verdict {
  /** Does I/O hold the job back? */
  answer: 'yes' | 'maybe' | 'no' | 'unknown';
  message: string;
  /** Where I/O is not the cause: what most of the run went to, and how to find out more. */
  next?: string;
  /** How long the job waited for the filesystem and its I/O libraries, and how long it runs without the monitor. */
  ioSeconds: number;
  runSeconds: number;
  savingSeconds: Range;
}

/** From the latency model. The two savings overlap, and are never to be added. */
export interface Estimates {
  /** Absent where the model cannot tell the two apart. */
  readSources?: { cache: number; storage: number };
  sequentialSavingSeconds: Record<Direction, number>;
  largerSavingSeconds: Record<Direction, number>;
  /** Of reads and writes together. */
  sequentialSavingRange: Range;
  largerSavingRange: Range;
}
