import type { Finding, Summary } from '@iofs-ts/analysis/summary';
import type { FixName } from '@iofs-ts/core/fixes';
import type { ByteString } from '@iofs-ts/linux/calls';
import type { Journal, Plan } from '../journal/run-directory.ts';
import type { TrialState } from '../keep/state.ts';

/** What is known after the first run, while its output is still in place. */
export interface Evidence {
  summary: Summary;
  journal: Journal;
  /** All that it created or changed. */
  written: Set<ByteString>;
  roots: ByteString[];
  changed: ByteString[];
  argv: ByteString[];
  env: ByteString[];
  scratch: string;
  state: TrialState;
}

export interface Fix {
  name: FixName | 'together';
  finding: Finding;
  /** Completes "the program runs faster if you …". */
  label: string;
  files: string[];
  plan?: Plan;
  /** An empty value unsets the variable. */
  variables?: Record<string, ByteString>;
  /** What runs in the command's place. */
  argv?: ByteString[];
  /** It works by taking calls away, and has missed the habit if it took none. */
  savesCalls?: boolean;
  /** What to do to have the gain for good, and the shell lines for it. */
  advice: string;
  lines?: string[];
  /** Of `together`. */
  parts?: Fix[];
}

export interface Skipped {
  fix: Fix['name'];
  finding: string;
  reason: string;
}

/** Returns the fix; or why it is not safe; or nothing, where it has no bearing on this program. */
export type FixMaker = (finding: Finding, evidence: Evidence) => Omit<Fix, 'name' | 'finding'> | string | undefined;
