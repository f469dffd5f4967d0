/**
 * The settings in force. convict lays their sources over each other: flags beat the environment, which beats the config
 * file, which beats the defaults. It does not remember where a value came from, so the entries are kept for messages.
 */
import type { Command } from 'commander';
import convict from 'convict';
import { describeError } from '@iofs-ts/core/errors';
import { type ConfigLine, readConfig, readSettingFile, settingError } from './config-file.ts';
import { flagText, keysOf } from './flags.ts';
import { longFlag, SETTING_KEYS, SETTINGS, variableName, type SettingKey, type SettingValues } from './table.ts';

const MAX_SECRET_BYTES = 16 * 1024;

/** From the weakest to the strongest. */
const Source = { default: 0, file: 1, environment: 2, flag: 3 } as const;

/** One line of the config file, one variable, or one flag. */
interface SettingEntry extends ConfigLine {
  source: number;
}

type SecretKey = { [Key in SettingKey]: `${Key}-file` extends SettingKey ? Key : never }[SettingKey];

/** Reads one entry's text. An empty one unsets what a weaker source gave. */
function parse({ key, text, where }: ConfigLine): unknown {
  const setting = SETTINGS[key];
  if (text.includes('\ufffd')) throw settingError(`${where} has a character that is not UTF-8: save it as UTF-8`);
  try {
    const value = (setting.secret ? text : text.trim()) || setting.default;
    return value === undefined ? undefined : setting.format(value);
  } catch (error) {
    throw settingError(`${where} ${describeError(error)}`);
  }
}

/** All that the user has given for this command's settings, the weakest first. */
function entriesFor(command: Command, configPath: string | undefined): SettingEntry[] {
  const keys = keysOf(command);
  const lines = configPath === undefined ? [] : readConfig(configPath);
  const variable = (key: SettingKey): SettingEntry[] => {
    const text = process.env[variableName(key)];
    return text ? [{ key, text, where: variableName(key), source: Source.environment }] : [];
  };
  const flag = (key: SettingKey): SettingEntry[] => {
    const text = flagText(command, key);
    return text === undefined ? [] : [{ key, text, where: longFlag(key)!, source: Source.flag }];
  };
  const inFile = lines.filter(({ key }) => keys.includes(key)).map((line) => ({ ...line, source: Source.file }));
  return [...inFile, ...keys.flatMap(variable), ...keys.flatMap(flag)];
}

/** The entries of a setting that may be repeated, as one. Each is checked alone, so that a mistake names its own line. */
function joined(entries: SettingEntry[]): SettingEntry {
  entries.forEach(parse);
  return entries.reduce((earlier, entry) => {
    const adds = entry.text && (SETTINGS[entry.key].repeat === 'merge' || earlier.source === entry.source);
    return adds ? { ...entry, text: `${earlier.text},${entry.text}` } : entry;
  });
}

/** convict's own formats read `10x` as 10 and `no` as true, so each setting registers its strict one. */
function schemaRow(key: SettingKey, entries: SettingEntry[]): convict.SchemaObj<unknown> {
  const { help, default: text = null, secret, repeat } = SETTINGS[key];
  const format = `iofs-${key}`;
  const entryOf = (given: string): ConfigLine =>
    repeat ? joined(entries) : (entries.find((entry) => entry.text === given) ?? { key, text: given, where: key });
  convict.addFormat({ name: format, coerce: (given: string) => parse(entryOf(given)) ?? null, validate: () => {} });
  return { doc: help, format, default: text, sensitive: secret, env: variableName(key) };
}

function layer(entries: SettingEntry[]): SettingValues {
  const from = (source: number): SettingEntry[] => entries.filter((entry) => entry.source === source);
  const rows = SETTING_KEYS.flatMap((key) => {
    const own = entries.filter((entry) => entry.key === key);
    // Most settings have neither a value nor a default, and leaving them out shortens every start.
    return own.length > 0 || SETTINGS[key].default ? [[key, schemaRow(key, own)]] : [];
  });
  const env = Object.fromEntries(from(Source.environment).map(({ where, text }) => [where, text]));
  // commander has parsed the flags already, and the arguments include the monitored program's.
  const config = convict<Record<string, unknown>>(Object.fromEntries(rows), { args: [], env });
  for (const { key, text } of from(Source.file)) config.load({ [key]: text });
  for (const { key, text } of from(Source.flag)) config.set(key, text);
  config.validate({ allowed: 'strict' });
  return Object.fromEntries(Object.entries(config.getProperties()).filter(([, value]) => value !== null));
}

export class LayeredSettings {
  readonly values: SettingValues;
  readonly configPath: string | undefined;
  /** The strongest entry of each setting that was given. */
  readonly #given: Map<SettingKey, SettingEntry>;

  constructor(command: Command, configPath: string | undefined) {
    const entries = entriesFor(command, configPath);
    this.#given = new Map(entries.map((entry) => [entry.key, entry]));
    this.configPath = configPath;
    this.values = layer(entries);
  }

  get givenKeys(): SettingKey[] {
    return [...this.#given.keys()];
  }

  /** Names a setting as the user gave it: by its flag, its variable, or its file, line and key. */
  where(key: SettingKey): string {
    return this.#given.get(key)?.where ?? key;
  }

  /** A secret, given as it is or in a file: whichever comes from the stronger source. */
  secret(key: SecretKey): string | undefined {
    const fileKey = `${key}-file` as const;
    const path = this.values[fileKey];
    const sourceOf = (name: SettingKey): number => this.#given.get(name)?.source ?? Source.default;
    if (path === undefined || sourceOf(key) > sourceOf(fileKey)) return this.values[key];
    if (this.values[key] !== undefined && sourceOf(key) === sourceOf(fileKey)) {
      throw settingError(`${this.where(fileKey)} and ${this.where(key)} are both set: keep one`);
    }
    // A password may begin or end with a space, so only whole blank lines go.
    const lines = this.readFile(fileKey, MAX_SECRET_BYTES).split('\n');
    const [text, ...more] = lines.filter((line) => line.trim());
    const where = `${this.where(fileKey)}: ${path}`;
    if (text === undefined || more.length > 0) throw settingError(`${where} must hold the secret alone, on one line`);
    return parse({ key, text, where }) as string;
  }

  readFile(key: SettingKey & `${string}-file`, maxBytes: number): string {
    try {
      return readSettingFile(this.values[key]!, 'the file', maxBytes);
    } catch (error) {
      throw settingError(`${this.where(key)}: ${describeError(error)}`);
    }
  }
}
