/** A parsed command, as the plain options that a launch takes. */
import type { Command } from 'commander';
import type { GivenFlag, LoadSettings } from '@iofs-ts/launch/setup/settings';
import { loadSettings } from './load.ts';

export function givenFlags(command: Command): GivenFlag[] {
  return command.options.flatMap((option): GivenFlag[] => {
    const name = option.attributeName();
    const value = command.getOptionValue(name) as string | string[] | boolean | undefined;
    if (value === undefined || value === option.negate) return [];
    const placeholder = /<(.*)>/.exec(option.flags)?.[1] ?? '';
    return [{ flag: option.long!, values: typeof value === 'boolean' ? [] : [value].flat(), placeholder }];
  });
}

export function launchOptions(command: Command): { loadSettings: LoadSettings; flags: GivenFlag[] } {
  return { ...command.opts(), loadSettings: () => loadSettings(command), flags: givenFlags(command) };
}
