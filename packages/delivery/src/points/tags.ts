/** Makes any text a valid tag on InfluxDB 1.x, 2.x and 3, and keeps a site's tags from displacing ours. */
import { crc32 } from 'node:zlib';
import { printable } from '@iofs-ts/core/text/printable';
import { MEASUREMENTS, type MeasurementName } from './schema.ts';

/** Keeps a series key under the 65,535 bytes that InfluxDB allows, with every tag that a batch may have. */
const MAX_TAG_LENGTH = 256;
const PLAIN = /^[\w./:@+-]{1,256}$/;

/** iofs 0.8 left these names free, so a site's dashboards may rely on its own values for them. */
const YIELDED = ['mount', 'job'];
const OURS = ['time', 'host', 'user', ...YIELDED.map((name) => `iofs_${name}`)];

const TAKEN = new Map(
  Object.entries(MEASUREMENTS).map(([name, { legacy, tags, fields }]) => {
    return [name, new Set([...OURS, ...tags, ...fields, ...(legacy ? [] : YIELDED)])];
  }),
);
const TAKEN_ANYWHERE = new Set([...TAKEN.values()].flatMap((names) => [...names]));

/** Different texts give different tags, even where they are cut short. */
export function escapeTag(text: string): string {
  if (PLAIN.test(text)) return text;
  if (text === '') return '-';
  let shown = printable(text);
  if (shown.length > MAX_TAG_LENGTH) shown = `${shown.slice(0, MAX_TAG_LENGTH - 9)}~${crc32(text).toString(16)}`;
  // The versions disagree about a backslash before a separator or another backslash, and none takes one at the end.
  return shown
    .replace(/\p{Surrogate}/gu, '\ufffd')
    .replace(/\\(?=[\\,= ]|$)/g, '\\x5c')
    .replace(/[,= ]/g, '\\$&');
}

export interface TagValues {
  mount?: string;
  user: string;
  job?: string;
}

/** The start of a measurement's lines, up to its own tags. */
export type SeriesKeyOf = (measurement: MeasurementName) => Buffer;

/** Starts the lines of one batch. Paths of files and pids are never tags: each value would be a series for ever. */
export class SeriesKeys {
  readonly #host: string;
  readonly #site = new Map<string, string>();
  /** The site's tags as text, if none of them needs another name. */
  readonly #plainSite: string | undefined;

  constructor(host: string, tags: Record<string, string>) {
    this.#host = `,host=${escapeTag(host)}`;
    let plain: string | undefined = '';
    for (const [key, value] of Object.entries(tags)) {
      const name = escapeTag(key);
      if (value === '' || this.#site.has(name)) continue;
      this.#site.set(name, escapeTag(value));
      if (TAKEN_ANYWHERE.has(name) || name.startsWith('_')) plain = undefined;
      else if (plain !== undefined) plain += `,${name}=${this.#site.get(name)}`;
    }
    this.#plainSite = plain;
  }

  /** `more` is empty or starts with a comma. */
  of(origin: TagValues, more = ''): SeriesKeyOf {
    const plain = this.#plainSite === undefined ? undefined : this.#plainSite + this.#own(origin, 'mount', 'job');
    return (measurement) => Buffer.from(measurement + (plain ?? this.#renamed(origin, measurement)) + more);
  }

  #own({ mount, user, job }: TagValues, mountKey: string, jobKey: string): string {
    const jobTag = job ? `,${jobKey}=${escapeTag(job)}` : '';
    const mountTag = mount === undefined ? '' : `,${mountKey}=${escapeTag(mount)}`;
    return `${this.#host}${jobTag}${mountTag},user=${escapeTag(user)}`;
  }

  #renamed(origin: TagValues, measurement: MeasurementName): string {
    const taken = TAKEN.get(measurement)!;
    const used = new Set(this.#site.keys());
    let tags = '';
    for (const [key, value] of this.#site) {
      let name = key;
      // InfluxDB 2.x keeps names that start with an underscore for itself.
      if (taken.has(key) || key.startsWith('_')) while (used.has(name)) name = `tag_${name}`;
      used.add(name);
      tags += `,${name}=${value}`;
    }
    const ours = (key: string): string => (this.#site.has(key) && !taken.has(key) ? `iofs_${key}` : key);
    return tags + this.#own(origin, ours('mount'), ours('job'));
  }
}
