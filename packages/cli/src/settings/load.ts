import type { Command } from 'commander';
import type { Settings } from '@iofs-ts/launch/setup/settings';
import { findConfigFile } from './config-file.ts';
import { deliveryOptions } from './destinations.ts';
import { LayeredSettings } from './layered.ts';

export type { Settings };

/**
 * Reads a command's settings. Those outside the groups that `addSettingFlags` gave it keep their defaults. A wrong one
 * exits 2.
 */
export function loadSettings(command: Command): Settings {
  return settingsFrom(layeredSettings(command));
}

export function layeredSettings(command: Command): LayeredSettings {
  return new LayeredSettings(command, findConfigFile(command.getOptionValue('config') as string | undefined));
}

export function settingsFrom(settings: LayeredSettings): Settings {
  const { values, configPath } = settings;
  const delivery = deliveryOptions(settings);
  return {
    configPath,
    engine: values.engine!,
    mode: values.mode,
    intervalSeconds: values.interval!,
    verbosity: values.verbosity!,
    logfile: values.logfile,
    allowOther: values['allow-other']!,
    maxThreads: values['max-threads']!,
    savesMemory: !settings.givenKeys.includes('max-threads'),
    directoryCacheSeconds: values['directory-cache']!,
    sites: values.sites,
    maxProfileBytes: values['max-profile-size']!,
    classificationfile: values.classificationfile,
    csvRwPath: values['csv-rw-path'],
    tags: delivery.tags,
    delivery,
    given: settings.givenKeys,
  };
}
