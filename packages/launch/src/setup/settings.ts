/** What the command line hands to a launch: plain data, with absolute paths. `delivery` holds secrets. */
import type { AgentSettings } from '@iofs-ts/agent/monitor/session';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';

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

/** `undefined` if the user has left the choice to iofs. Only a mount can let other users in. */
export function namedEngine({ engine, given, allowOther }: Settings): Settings['engine'] | undefined {
  return given.includes('engine') || allowOther ? engine : undefined;
}

/** A standing mount is for programs that iofs does not start. */
export function forMount(settings: Settings): Settings {
  if (settings.engine !== 'preload') return settings;
  const message =
    'the preload engine works inside programs and mounts nothing: use `iofs run`, or give --engine direct';
  throw new IofsError('engine-cannot-mount', message, { exitCode: EXIT_USAGE });
}

/** A flag of the command line that was given a value. */
export interface GivenFlag {
  /** Its long form. */
  flag: string;
  /** None for a switch. */
  values: string[];
  /** As in the help: `file`, `dir` and so on. */
  placeholder: string;
}
