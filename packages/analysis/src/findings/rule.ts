/** What a finding is made of, and the sums that several of them need. */
import { basename } from 'node:path';
import type { FileSummary, Finding, ProcessSummary, Severity, Totals, Usage } from '../summary.ts';
import { plural } from '../units.ts';

/** From this size on, an access hides what it costs to get to its place in the file. */
export const LARGE_BYTES = 1024 * 1024;

/** What a rule has found. */
export interface Case {
  message: string;
  evidence: Record<string, number>;
  /** The time in the calls at fault. */
  seconds: number;
  /** How many calls are at fault. Each would be a trip to a server on a cluster, however fast it was here. */
  calls: number;
  files: FileSummary[];
  /** How much a file or a process is to blame. A count is better than a time, which one stall can tip. */
  blame: (usage: Usage) => number;
  /** By default, those that used the files. The time is spread over them as their blame is. */
  processes?: ProcessSummary[];
  /** By default, it follows from `seconds` and `calls`. */
  severity?: Severity;
}

export interface Rule extends Pick<Finding, 'id' | 'title' | 'advice' | 'adviceFor'> {
  /** Set if the rule judges reads or offsets, which the page cache changes. */
  needsExactMode?: true;
  detect: (totals: Totals) => Case | undefined;
}

/** `"mesh.h5"`, `2 files`, or `many files` if the row for all other files is among them. */
export function countFiles(files: FileSummary[]): string {
  if (files.some((file) => file.other)) return 'many files';
  return files.length === 1 ? `"${basename(files[0]!.path)}"` : plural(files.length, 'file');
}
