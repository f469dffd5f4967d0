/** Strict readers for the text of a setting. Each throws an `Error` that finishes the sentence "<setting> …". */
import { homedir } from 'node:os';
import { resolve } from 'node:path';

export type SettingFormat<Value> = (text: string) => Value;

const DECIMAL = String.raw`(\d+\.?\d*|\.\d+)`;
const SECONDS_PER: Record<string, number> = { '': 1, ms: 0.001, s: 1, m: 60, min: 60, h: 3600 };
const SIZE_PREFIXES = ['', 'k', 'm', 'g', 't'];
const MAX_TAGS = 32;
const MAX_KEY_LENGTH = 128;
const MAX_TAG_LENGTH = 256;

function refuse(expected: string, text: string): never {
  throw new Error(`must be ${expected}, not "${text.length > 60 ? `${text.slice(0, 60)}…` : text}"`);
}

export const text: SettingFormat<string> = (value) => value;

export const withHome: SettingFormat<string> = (value) => (/^~(\/|$)/.test(value) ? homedir() + value.slice(1) : value);

export const path: SettingFormat<string> = (value) => resolve(withHome(value));

/** A token goes into an HTTP header as it is. The message leaves the value out, since it is a secret. */
export const token: SettingFormat<string> = (value) => {
  if (!/^[\x21-\x7e]+$/.test(value.trim())) throw new Error('must be one word of printable ASCII characters');
  return value.trim();
};

export const boolean: SettingFormat<boolean> = (value) => {
  if (/^(true|yes|on|1)$/i.test(value)) return true;
  return /^(false|no|off|0)$/i.test(value) ? false : refuse('true or false', value);
};

export function oneOf<Choice extends string>(choices: readonly Choice[]): SettingFormat<Choice> {
  return (value) => choices.find((choice) => choice === value.toLowerCase()) ?? refuse(choices.join(' or '), value);
}

export function integer(least: number, most: number): SettingFormat<number> {
  return (value) => {
    const number = /^\+?\d+(\.0*)?$/.test(value) ? Number(value) : NaN;
    return number >= least && number <= most ? number : refuse(`a whole number from ${least} to ${most}`, value);
  };
}

/** Gives a share from 0 to 1. The sign is required, since `1` or `0.5` could be meant either way. */
export const percentage: SettingFormat<number> = (value) => {
  const percent = Number(new RegExp(`^${DECIMAL}\\s*%$`).exec(value)?.[1]);
  return percent <= 100 ? percent / 100 : refuse('from 0% to 100%, with the sign', value);
};

export const names: SettingFormat<string[]> = (value) => {
  const list = value.split(/[\s,;]+/).filter(Boolean);
  const path = list.find((name) => name.includes('/'));
  return path === undefined ? list : refuse('names with no directory', path);
};

/** A directory that differs from user to user, so its `~` and `%u` stay in it. Or else `none`. */
export const userPath: SettingFormat<string> = (value) => {
  if (value.toLowerCase() === 'none') return 'none';
  return /^(~(\/|$)|\/.*%u)/.test(value) ? value : refuse('none, a path below ~, or one from / with %u in it', value);
};

export function seconds(least: number, most: number): SettingFormat<number> {
  return (value) => {
    const [, digits, unit = ''] = new RegExp(`^\\+?${DECIMAL}\\s*(ms|s|m|min|h)?$`).exec(value.toLowerCase()) ?? [];
    const number = Number(digits) * SECONDS_PER[unit]!;
    return number >= least && number <= most ? number : refuse(`${least} to ${most} seconds, such as 0.5 or 10`, value);
  };
}

/** `K`, `KB` and `KiB` all mean 1,024, as they do to SLURM and systemd. */
export const size: SettingFormat<number> = (value) => {
  const [, digits, prefix = ''] = new RegExp(`^${DECIMAL}\\s*(?:([kmgt])i?)?b?$`).exec(value.toLowerCase()) ?? [];
  const bytes = Math.floor(Number(digits) * 1024 ** SIZE_PREFIXES.indexOf(prefix));
  return bytes >= 64 * 1024 && bytes <= Number.MAX_SAFE_INTEGER
    ? bytes
    : refuse('a size of at least 64K, such as 500M or 2G', value);
};

/**
 * An address, or a bare host name as iofs 0.8 takes it. The message leaves the value out, since it may hold a password.
 */
export const url: SettingFormat<string> = (value) => {
  const whole = value.includes('://') ? value : `http://${value}`;
  const parsed = URL.canParse(whole) && !/\s|^https?:(?!\/\/)|^https?\//i.test(value) ? new URL(whole) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.search || parsed.hash) {
    throw new Error('must be an http or https address without a query, such as http://db.example.org:8086');
  }
  return parsed.href;
};

export const urls: SettingFormat<string[]> = (value) => {
  const list = value
    .split(/[\s,]+/)
    .filter(Boolean)
    .map(url);
  if (list.some((entry) => new URL(entry).username || new URL(entry).password)) {
    throw new Error('must not hold credentials: the token comes from IOFS_TOKEN or --token-file');
  }
  return [...new Set(list.map((entry) => entry.replace(/\/(v1\/batches)?\/*$/, '')))];
};

export const indexName: SettingFormat<string> = (value) => {
  const name = value.replace(/^\/+|\/+$/g, '');
  return /^[^-_+A-Z\\/*?"<>|\s,#:][^A-Z\\/*?"<>|\s,#:]{0,254}$/.test(name) && !/^\.\.?$/.test(name)
    ? name
    : refuse('an index name in lower case, such as iofs', value);
};

/** `key=value,key=value`. As in line protocol, a backslash protects a comma, an equals sign or a space. */
export const tags: SettingFormat<Record<string, string>> = (value) => {
  const plain = (part: string): string => part.trim().replace(/\\([,= ])/g, '$1');
  const found = new Map<string, string>();
  for (const pair of value.split(/(?<!\\),/).filter((part) => part.trim())) {
    const at = pair.search(/(?<!\\)=/);
    const key = plain(pair.slice(0, Math.max(at, 0)));
    if (!key || key === '__proto__') refuse('key=value pairs with commas between them', pair.trim());
    const tag = plain(pair.slice(at + 1));
    if (key.length > MAX_KEY_LENGTH || tag.length > MAX_TAG_LENGTH) {
      refuse(`keys of at most ${MAX_KEY_LENGTH} characters with values of at most ${MAX_TAG_LENGTH}`, pair);
    }
    found.set(key, tag);
  }
  // An empty value, as from an unset shell variable, removes the tag: line protocol has no way to write it.
  const kept = [...found].filter(([, tag]) => tag);
  if (kept.length > MAX_TAGS) throw new Error(`must be at most ${MAX_TAGS} tags, not ${kept.length}`);
  return Object.fromEntries(kept);
};
