/** What the view of load says of a job's worst habit. */
import type { Finding } from '@iofs-ts/analysis/summary';

export type LoadFinding = Pick<Finding, 'id' | 'severity' | 'title' | 'message' | 'advice' | 'withoutCode'> & {
  /** The file that is most to blame, with `*` where like names differ. */
  file?: string;
};
