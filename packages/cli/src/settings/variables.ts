/** Turns the settings of this command line into variables for an agent that starts elsewhere, and later. */
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { flagText } from './flags.ts';
import * as format from './formats.ts';
import { loadSettings } from './load.ts';
import { SETTING_KEYS, SETTINGS, type SettingKey, variableName } from './table.ts';

function givenText(command: Command, key: SettingKey): string | undefined {
  const setting = SETTINGS[key];
  const variable = process.env[variableName(key)] || undefined;
  const flag = flagText(command, key);
  if (setting.repeat === 'merge' && variable && flag) return `${variable},${flag}`;
  // A secret and its file are one setting, in which a flag beats a variable.
  const twin = SETTING_KEYS.find((other) => other === `${key}-file` || key === `${other}-file`);
  const text = flag ?? (twin && flagText(command, twin) !== undefined ? undefined : variable);
  return text && setting.format === format.path ? format.path(text.trim()) : text;
}

/**
 * The variables for the agent. The config file's values are not copied, since the agent reads it at each start. Wrong
 * settings are refused here.
 */
export function settingVariables(command: Command): Record<string, string> {
  loadSettings(command);
  const variables: Record<string, string> = {};
  const config = (command.getOptionValue('config') as string | undefined) || process.env['IOFS_CONFIG_PATH'];
  if (config) variables['IOFS_CONFIG_PATH'] = resolve(config);
  // The agent gets this shell's state directory, so that `iofs top` and `iofs push` here find its profile and spool.
  const state = process.env['XDG_STATE_HOME'];
  if (state) variables['XDG_STATE_HOME'] = state;
  for (const key of SETTING_KEYS) {
    const text = givenText(command, key);
    if (text) variables[variableName(key)] = text;
  }
  return variables;
}
