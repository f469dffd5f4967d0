/** Describes a C struct once, for both languages. */

const SIZES = { char: 1, uint8_t: 1, int32_t: 4, uint32_t: 4, uint64_t: 8, double: 8 } as const;
type Scalar = keyof typeof SIZES;

export interface Field {
  type: Scalar | Struct<string>;
  count?: number;
  atomic?: boolean;
  /** Starts a cache line. */
  apart?: boolean;
}

export interface Struct<Name extends string> {
  name: string;
  fields: Record<Name, Field>;
  /** Offsets in bytes. */
  at: Record<Name, number>;
  bytes: number;
  alignment: number;
}

export const CACHE_LINE_BYTES = 64;

export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

export function struct<Name extends string>(name: string, given: Record<Name, Scalar | Field>): Struct<Name> {
  const made = { name, fields: {}, at: {}, bytes: 0, alignment: 1 } as Struct<Name>;
  for (const key of Object.keys(given) as Name[]) {
    const entry: Scalar | Field = given[key];
    const field = (made.fields[key] = typeof entry === 'string' ? { type: entry } : entry);
    const { type, count = 1, apart } = field;
    const { bytes, alignment } = typeof type === 'string' ? { bytes: SIZES[type], alignment: SIZES[type] } : type;
    made.alignment = Math.max(made.alignment, apart ? CACHE_LINE_BYTES : alignment);
    made.at[key] = roundUp(made.bytes, apart ? CACHE_LINE_BYTES : alignment);
    made.bytes = made.at[key] + bytes * count;
  }
  made.bytes = roundUp(made.bytes, made.alignment);
  return made;
}
