import type { Command } from 'commander';
import type { Engine, Mode } from '@iofs-ts/core/batch';
import type { DeliveryOptions } from '@iofs-ts/delivery/options';
import { findConfigFile } from './config-file.ts';
import { deliveryOptions } from './destinations.ts';
import { Sources } from './sources.ts';
import type { SettingKey } from './table.ts';

/** Plain data with absolute paths, so that it can be handed to another process. `delivery` holds secrets. */
export interface Settings {
  /** The config file that was read, if any. */
  configPath?: string;
  engine: Engine;
  /** Without one, the kernel's abilities decide. */
  mode?: Mode;
  intervalSeconds: number;
  verbosity: number;
  logfile?: string;
  allowOther: boolean;
  maxThreads: number;
  directoryCacheSeconds: number;
  maxProfileBytes: number;
  classificationfile?: string;
  csvRwPath?: string;
  tags: Record<string, string>;
  delivery: DeliveryOptions;
  /** The keys that the user set, as against those left at their defaults. */
  given: SettingKey[];
}

/** Settings outside the groups that `addSettingFlags` gave the command keep their defaults. A wrong one exits 2. */
export function loadSettings(command: Command): Settings {
  const configPath = findConfigFile(command.getOptionValue('config') as string | undefined);
  const sources = new Sources(command, configPath);
  const { values } = sources;
  const delivery = deliveryOptions(sources);
  return {
    configPath,
    engine: values.engine!,
    mode: values.mode,
    intervalSeconds: values.interval!,
    verbosity: values.verbosity!,
    logfile: values.logfile,
    allowOther: values['allow-other']!,
    maxThreads: values['max-threads']!,
    directoryCacheSeconds: values['directory-cache']!,
    maxProfileBytes: values['max-profile-size']!,
    classificationfile: values.classificationfile,
    csvRwPath: values['csv-rw-path'],
    tags: delivery.tags,
    delivery,
    given: sources.givenKeys,
  };
}
