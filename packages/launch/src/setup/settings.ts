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

/**
 * Reads the settings, and throws for a wrong one. It is called late, so that a job can catch that and go on
 * unmonitored.
 */
export type LoadSettings = () => Settings;

/**
 * The engine that the user has asked for, or `undefined` if iofs may choose. `--allow-other` asks for FUSE, since only
 * a mount can let other users in.
 */
export function namedEngine({ engine, given, allowOther }: Settings): Settings['engine'] | undefined {
  return given.includes('engine') || allowOther ? engine : undefined;
}

/** Refuses the preload engine, which cannot reach the programs that use a standing mount. */
export function forMount(settings: Settings): Settings {
  if (settings.engine !== 'preload') return settings;
  const message =
    'the preload engine works inside programs and mounts nothing: use `iofs run` or `iofs service install --engine preload` with no directories, or give --engine direct';
  throw new IofsError('engine-cannot-mount', message, { exitCode: EXIT_USAGE });
}

/** A flag of the command line that was given a value. */
export interface GivenFlag {
  /** The flag's long form. */
  flag: string;
  /** Empty for a flag that takes no value. */
  values: string[];
  /** The name of its value in the help: `file`, `dir` and so on. */
  placeholder: string;
}
