/** What the command line hands to a launch: plain data, with absolute paths. `delivery` holds secrets. */
import type { AgentSettings } from '@iofs-ts/agent/monitor/session';

export interface Settings extends AgentSettings {
  /** The config file that was read, if any. */
  configPath?: string;
  verbosity: number;
  logfile?: string;
  classificationfile?: string;
  /** The keys that the user set, as against those left at their defaults. */
  given: string[];
}

/** Throws for a wrong setting. A launch calls it when it is ready for that: a job may then go on unmonitored. */
export type LoadSettings = () => Settings;

/** A flag of the command line that was given a value. */
export interface GivenFlag {
  /** Its long form. */
  flag: string;
  /** None for a switch. */
  values: string[];
  /** As in the help: `file`, `dir` and so on. */
  placeholder: string;
}
