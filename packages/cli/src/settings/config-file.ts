/** Finds and reads the config file: lines of `key = value`, as iofs 0.8 has them. */
import { accessSync, constants, existsSync } from 'node:fs';
import { describeError, errorCode, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { readTextFile } from '@iofs-ts/core/text/file';
import { say } from '@iofs-ts/core/text/say';
import { editDistance } from '../spelling.ts';
import * as format from './formats.ts';
import { longFlag, SETTING_KEYS, SETTINGS, variableName, type SettingKey } from './table.ts';

const MAX_CONFIG_BYTES = 1024 * 1024;
const MAX_KEY_LENGTH = 60;
/** Values in which iofs 0.8 keeps a `#` that follows no space. */
const FREE_TEXT: unknown[] = [format.text, format.token, format.path, format.tags, format.url, format.urls];

export interface ConfigLine {
  key: SettingKey;
  text: string;
  /** How a message names this line: `file:line: key`. */
  where: string;
}

export function settingError(message: string): IofsError {
  return new IofsError('setting-invalid', message, { exitCode: EXIT_USAGE });
}

/** Reads a file that a setting names. A bad one is wrong usage. */
export function readSettingFile(path: string, what: string, maxBytes: number): string {
  try {
    return readTextFile(path, what, maxBytes);
  } catch (error) {
    throw settingError(describeError(error));
  }
}

/** A packager changes the default by putting a path in the file `packages/cli/config-path`. */
function defaultConfigPath(): string {
  const choice = builtFile('../config-path');
  return (existsSync(choice) && readSettingFile(choice, 'the default config path', 4096).trim()) || '/etc/iofs.conf';
}

/** The config file in force. A file that the user named must exist; the default need not. */
export function findConfigFile(flag: string | undefined): string | undefined {
  const named = flag || process.env['IOFS_CONFIG_PATH'];
  if (named) return format.withHome(named);
  const path = defaultConfigPath();
  try {
    accessSync(path, constants.R_OK);
    return path;
  } catch (error) {
    // A site may keep its file, with its passwords, for root alone.
    if (errorCode(error) !== 'ENOENT') say(`going on without ${path}: ${describeError(error)}`);
    return undefined;
  }
}

/** Suggests the closest known key. People also write a flag's or a variable's name where the key belongs. */
function suggestion(unknown: string): string {
  const distance = (key: SettingKey): number => {
    const names = [key, longFlag(key)?.slice(2) ?? key, variableName(key).toLowerCase().replaceAll('_', '-')];
    return Math.min(...names.map((name) => editDistance(unknown.replace(/^-+/, ''), name)));
  };
  const closest = SETTING_KEYS.toSorted((a, b) => distance(a) - distance(b))[0]!;
  const near = distance(closest) <= Math.max(2, unknown.length / 2.5);
  return near ? `did you mean ${closest}?` : 'docs/configuration.md lists the keys';
}

function valueText(key: SettingKey, rest: string): string {
  const quoted = /^(?:"(.*?)"|'(.*?)'|“(.*?)”)(?:\s+#.*)?$/s.exec(rest);
  if (quoted) return quoted[1] ?? quoted[2] ?? quoted[3]!;
  // A secret may begin with `#`.
  if (rest.startsWith('#') && !(SETTINGS[key].secret && /^#\S/.test(rest))) return '';
  const comment = rest.search(FREE_TEXT.includes(SETTINGS[key].format) ? /\s#/ : /#/);
  return comment < 0 ? rest : rest.slice(0, comment).trimEnd();
}

/** A spreadsheet puts quotes round a line that has a comma or a quote in it. */
function unquoteCell(line: string): string {
  return line.length > 1 && line.startsWith('"') && line.endsWith('"')
    ? line.slice(1, -1).replaceAll('""', '"').trim()
    : line;
}

/** Parses the file's text. No message quotes a line, which may hold a password. */
export function parseConfig(content: string, path: string): ConfigLine[] {
  return content.split('\n').flatMap((raw, index) => {
    const line = unquoteCell(raw.replace(/^[\s\u200b]+/, '').trimEnd());
    if (line === '' || line.startsWith('#')) return [];
    const place = `${path}:${index + 1}`;
    const word = /^[\w.-]*/.exec(line)![0];
    const name = word.slice(0, MAX_KEY_LENGTH).toLowerCase().replaceAll('_', '-');
    const key = SETTING_KEYS.find((known) => known === name);
    const rest = line.slice(word.length).trimStart();
    if (!name || !rest.startsWith('=')) {
      throw settingError(`${place}: expected "${key ?? 'key'} = value", or a comment that starts with #`);
    }
    if (!key) throw settingError(`${place}: unknown key ${word.slice(0, MAX_KEY_LENGTH)}: ${suggestion(name)}`);
    return [{ key, text: valueText(key, rest.slice(1).trimStart()), where: `${place}: ${key}` }];
  });
}

export function readConfig(path: string): ConfigLine[] {
  return parseConfig(readSettingFile(path, 'the config file', MAX_CONFIG_BYTES), path);
}
