/** Lays out a table of counters as a record of floats, and merges and writes such records. */
import { type Counter, type CounterTable, PATTERNS, type RowKind } from '@iofs-ts/core/counters';
import { SIZE_BINS } from '@iofs-ts/core/histogram';
import { type Key, keyOf, type Packer } from './packer.ts';

const WIDTHS = { count: 1, seconds: 1, offset: 1, patterns: PATTERNS.length, sizeBins: SIZE_BINS };

interface Field {
  key: Key;
  unit: Counter['unit'];
  at: number;
  width: number;
  /** It is left out of a row if it is 0, and so is the value here. -1 if it is required. */
  presentAt: number;
}

const PATTERN_KEYS = PATTERNS.map(keyOf);

/** Writes the counts that are not 0 of a counter that has several. Returns 1 for the entry, or 0 if all are 0. */
function writeCounts(packer: Packer, { key, unit, width }: Field, values: Float64Array, at: number): number {
  let used = 0;
  for (let index = 0; index < width; index++) used += values[at + index]! > 0 ? 1 : 0;
  if (used === 0) return 0;
  packer.key(key);
  if (unit === 'patterns') packer.endMap(packer.beginMap(), used);
  else packer.array(2 * used);
  for (let index = 0; index < width; index++) {
    if (!(values[at + index]! > 0)) continue;
    if (unit === 'patterns') packer.key(PATTERN_KEYS[index]!);
    else packer.count(index);
    packer.number(values, at + index);
  }
  return 1;
}

export class Layout<Table extends CounterTable> {
  /** Where each counter lies in a record. */
  readonly at: Record<keyof Table, number>;
  readonly length: number;
  readonly #isMax: boolean[] = [];
  readonly #fields: Record<RowKind, Field[]>;

  constructor(table: Table) {
    const counters = Object.entries(table);
    const starts = counters.map(([name, { unit, merge }]): [string, number] => {
      const start = this.#isMax.length;
      this.#isMax.push(...Array<boolean>(WIDTHS[unit]).fill(merge === 'max'));
      return [name, start];
    });
    const at = Object.fromEntries(starts);
    const placeOf = (name: string): number => at[name] ?? at['patterns']! + PATTERNS.findIndex((one) => one === name);
    const fieldsOf = (kind: RowKind): Field[] =>
      counters
        .filter(([, { rows }]) => rows?.includes(kind) ?? true)
        .map(([name, { unit, required, presentWith = name }]) => {
          return {
            key: keyOf(name),
            unit,
            at: at[name]!,
            width: WIDTHS[unit],
            presentAt: required ? -1 : placeOf(presentWith),
          };
        });
    this.at = at as Record<keyof Table, number>;
    this.length = this.#isMax.length;
    this.#fields = { file: fieldsOf('file'), 'other files': fieldsOf('other files'), process: fieldsOf('process') };
  }

  merge(values: Float64Array, to: number, from: number): void {
    for (let field = 0; field < this.length; field++) {
      const own = values[to + field]!;
      const other = values[from + field]!;
      values[to + field] = this.#isMax[field] ? Math.max(own, other) : own + other;
    }
  }

  /** Adds the counters of a record to the open map, as a batch has them. Returns how many those are. */
  write(packer: Packer, values: Float64Array, record: number, kind: RowKind): number {
    const fields = this.#fields[kind];
    let entries = 0;
    for (let index = 0; index < fields.length; index++) {
      const field = fields[index]!;
      if (field.width > 1) {
        entries += writeCounts(packer, field, values, record + field.at);
      } else if (field.presentAt < 0 || values[record + field.presentAt]! > 0) {
        packer.key(field.key);
        packer.number(values, record + field.at);
        entries++;
      }
    }
    return entries;
  }
}
