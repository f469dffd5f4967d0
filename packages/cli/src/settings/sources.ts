/** Lays the sources of settings over each other: flags beat the environment, which beats the config file. */
import type { Command } from 'commander';
import convict from 'convict';
import { describeError } from '@iofs-ts/core/errors';
import { readConfig, readSettingFile, settingError } from './config-file.ts';
import { flagText, keysOf } from './flags.ts';
import { longFlag, SETTING_KEYS, SETTINGS, variableName, type SettingKey, type SettingValues } from './table.ts';

const MAX_SECRET_BYTES = 16 * 1024;

const Rank = { default: 0, file: 1, environment: 2, flag: 3 } as const;

interface Given {
  text: string;
  where: string;
  rank: number;
}

type SecretKey = { [Key in SettingKey]: `${Key}-file` extends SettingKey ? Key : never }[SettingKey];

/** An empty value unsets what a weaker source gave. */
function parse(key: SettingKey, { text, where }: Omit<Given, 'rank'>): unknown {
  const setting = SETTINGS[key];
  if (text.includes('\ufffd')) throw settingError(`${where} has a character that is not UTF-8: save it as UTF-8`);
  try {
    const value = (setting.secret ? text : text.trim()) || setting.default;
    return value === undefined ? undefined : setting.format(value);
  } catch (error) {
    throw settingError(`${where} ${describeError(error)}`);
  }
}

export class Sources {
  readonly values: SettingValues;
  readonly #given = new Map<SettingKey, Given>();

  constructor(command: Command, configPath: string | undefined) {
    const keys = keysOf(command);
    const lines = configPath === undefined ? [] : readConfig(configPath);
    for (const { key, text, where } of lines) {
      if (keys.includes(key)) this.#add(key, { text, where, rank: Rank.file });
    }
    for (const key of keys) {
      const variable = process.env[variableName(key)];
      if (variable) this.#add(key, { text: variable, where: variableName(key), rank: Rank.environment });
      const flag = flagText(command, key);
      if (flag !== undefined) this.#add(key, { text: flag, where: longFlag(key)!, rank: Rank.flag });
    }
    this.values = this.#resolve();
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
    const rankOf = (name: SettingKey): number => this.#given.get(name)?.rank ?? Rank.default;
    if (path === undefined || rankOf(key) > rankOf(fileKey)) return this.values[key];
    if (this.values[key] !== undefined && rankOf(key) === rankOf(fileKey)) {
      throw settingError(`${this.where(fileKey)} and ${this.where(key)} are both set: keep one`);
    }
    // A password may begin or end with a space, so only whole blank lines go.
    const lines = this.readFile(fileKey, MAX_SECRET_BYTES).split('\n');
    const [text, ...more] = lines.filter((line) => line.trim());
    const where = `${this.where(fileKey)}: ${path}`;
    if (text === undefined || more.length > 0) throw settingError(`${where} must hold the secret alone, on one line`);
    return parse(key, { text, where }) as string;
  }

  readFile(key: SettingKey & `${string}-file`, maxBytes: number): string {
    try {
      return readSettingFile(this.values[key]!, 'the file', maxBytes);
    } catch (error) {
      throw settingError(`${this.where(key)}: ${describeError(error)}`);
    }
  }

  #add(key: SettingKey, given: Given): void {
    // Checked one by one, so that a mistake is named by its own line even where a later one is joined to it.
    parse(key, given);
    const earlier = this.#given.get(key);
    const { repeat } = SETTINGS[key];
    const joined = earlier && given.text && (repeat === 'merge' || (repeat === 'list' && earlier.rank === given.rank));
    this.#given.set(key, joined ? { ...given, text: `${earlier.text},${given.text}` } : given);
  }

  /** convict's own formats read `10x` as 10 and `no` as true, so each row brings its own. */
  #resolve(): SettingValues {
    const rows = SETTING_KEYS.filter((key) => SETTINGS[key].default ?? this.#given.has(key)).map((key) => {
      const setting = SETTINGS[key];
      const format = `iofs-${key}`;
      const coerce = (text: string): unknown => parse(key, { text, where: this.where(key) }) ?? null;
      convict.addFormat({ name: format, coerce, validate: () => {} });
      return [key, { doc: setting.help, format, default: setting.default ?? null, sensitive: setting.secret }];
    });
    const config = convict<Record<string, unknown>>(Object.fromEntries(rows), { args: [], env: {} });
    for (const [key, { text }] of this.#given) config.set(key, text);
    config.validate({ allowed: 'strict' });
    return Object.fromEntries(Object.entries(config.getProperties()).filter(([, value]) => value !== null));
  }
}
