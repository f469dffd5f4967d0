/** A batch as Elasticsearch documents: one for each mount, with the fields of iofs 0.8 and some more. */
import { batchIdentity, DIRECTIONS, type Batch } from '@iofs-ts/core/batch';
import { COUNTERS, LEGACY_SIZE_LIMITS, MEASUREMENTS, sizeName } from './schema.ts';
import { classCounts, healthFields, ioFields, mountTotals, type MountTotals } from './totals.ts';

export interface Document {
  /** The document's id is the same each time that its batch is sent. */
  id: string;
  source: Record<string, unknown>;
}

const SIZE_NAMES = LEGACY_SIZE_LIMITS.map(sizeName);

function typed(names: readonly string[], type: string): Record<string, { type: string }> {
  return Object.fromEntries(names.map((name) => [name, { type }]));
}

/** Left to guess, Elasticsearch takes `time` for a number, and names for prose that it cannot group by. */
export const MAPPINGS = {
  properties: {
    time: { type: 'date', format: 'epoch_second' },
    '@timestamp': { type: 'date' },
    ...typed(['host', 'mount', 'user', 'job', 'mode', 'engine', 'tags'], 'keyword'),
    ...typed([...COUNTERS, ...DIRECTIONS.flatMap((way) => SIZE_NAMES.map((size) => `${way}_${size}`))], 'long'),
    ...typed(
      COUNTERS.flatMap((name) => ['l', 'lmean', 'lmin', 'lmax'].map((suffix) => `${name}_${suffix}`)),
      'double',
    ),
    ...typed([...MEASUREMENTS.iofs_io.fields, ...MEASUREMENTS.iofs_agent.fields], 'double'),
    classes: { type: 'nested', properties: { ...typed(['name'], 'keyword'), ...typed(DIRECTIONS, 'long') } },
  },
};

export function typeOf(field: string): string | undefined {
  const types: Record<string, { type: string }> = MAPPINGS.properties;
  return Object.hasOwn(types, field) ? types[field]!.type : undefined;
}

const FRACTION = '_(?:seconds|l|lmean|lmin|lmax)';
const FRACTION_NAME = new RegExp(`${FRACTION}$`);
/** A quote within a value has a backslash before it, so only a key can match. */
const WHOLE_FRACTION = new RegExp(`${FRACTION}":\\d+(?=[,}])`, 'g');

export function isFraction(field: string): boolean {
  return FRACTION_NAME.test(field);
}

/**
 * Whole seconds are written as `0.0`. An index that has no type for a field takes that of its first value, and as an
 * integer every later time under a second would count as 0.
 */
export function sourceText(source: Document['source']): string {
  return JSON.stringify(source).replace(WHOLE_FRACTION, '$&.0');
}

function legacyFields({ counters, sizes }: MountTotals): Record<string, number> {
  const fields: Record<string, number> = {};
  for (const direction of DIRECTIONS) {
    SIZE_NAMES.forEach((size, at) => (fields[`${direction}_${size}`] = sizes[direction][at]!));
  }
  COUNTERS.forEach((name, at) => {
    const counter = counters[at];
    fields[name] = counter?.count ?? 0;
    if (!counter) return;
    fields[`${name}_l`] = counter.seconds;
    if (counter.units > 0) fields[`${name}_lmean`] = counter.seconds / counter.units;
    if (counter.min === Infinity) return;
    fields[`${name}_lmin`] = counter.min;
    fields[`${name}_lmax`] = counter.max;
  });
  return fields;
}

export function toDocuments(batch: Batch, siteTags: Record<string, string> = {}): Document[] {
  const { host, user, job, mode, engine } = batch.agent;
  // Names from users stay values: as field names they could clash with each other and use up the mapping.
  const tags = Object.entries({ ...siteTags, ...batch.agent.tags }).map(([key, value]) => `${key}=${value}`);
  const time = { time: Math.floor(batch.endMs / 1000), '@timestamp': new Date(batch.endMs).toISOString() };
  return mountTotals(batch).map((totals, index) => ({
    id: `${batchIdentity(batch)}-${index}`,
    source: {
      ...time,
      host,
      mount: totals.mount,
      user,
      job,
      mode,
      engine,
      tags,
      ...legacyFields(totals),
      ...ioFields(totals.scopes),
      classes: [...classCounts(totals.scopes)].map(([name, calls]) => ({ name, ...calls })),
      // Once for each batch, so that sums over mounts stay true.
      ...(index === 0 ? healthFields(batch) : {}),
    },
  }));
}
