/** Lays out a table of counters as a record of floats, and merges and reads such records. */
import { type Counter, type CounterTable, type FieldsOf, PATTERNS, type RowKind } from '@iofs-ts/core/counters';
import { SIZE_BINS } from '@iofs-ts/core/histogram';

const WIDTHS = { count: 1, seconds: 1, offset: 1, patterns: PATTERNS.length, sizeBins: SIZE_BINS };

interface Field {
  name: string;
  unit: Counter['unit'];
  at: number;
  /** It is left out of a row if it is 0, and so is the value here. -1 if it is required. */
  presentAt: number;
}

function namePatterns(values: Float64Array, at: number): Record<string, number> | undefined {
  let named: Record<string, number> | undefined;
  for (let index = 0; index < PATTERNS.length; index++) {
    if (values[at + index] !== 0) (named ??= {})[PATTERNS[index]!] = values[at + index]!;
  }
  return named;
}

function listBins(values: Float64Array, at: number): number[] | undefined {
  let bins: number[] | undefined;
  for (let bin = 0; bin < SIZE_BINS; bin++) if (values[at + bin]! > 0) (bins ??= []).push(bin, values[at + bin]!);
  return bins;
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
          return { name, unit, at: at[name]!, presentAt: required ? -1 : placeOf(presentWith) };
        });
    this.at = at as Record<keyof Table, number>;
    this.length = this.#isMax.length;
    this.#fields = { file: fieldsOf('file'), 'other files': fieldsOf('other files'), process: fieldsOf('process') };
  }

  merge(values: Float64Array, to: number, from: number): void {
    for (let field = 0; field < this.length; field++) {
      const [own, other] = [values[to + field]!, values[from + field]!];
      values[to + field] = this.#isMax[field] ? Math.max(own, other) : own + other;
    }
  }

  /** Adds the counters of a record to `row`, as a batch has them. */
  read<Row extends object>(values: Float64Array, record: number, kind: RowKind, row: Row): Row & FieldsOf<Table> {
    const target = row as Record<string, unknown>;
    for (const { name, unit, at, presentAt } of this.#fields[kind]) {
      if (unit === 'patterns' || unit === 'sizeBins') {
        const value = unit === 'patterns' ? namePatterns(values, record + at) : listBins(values, record + at);
        if (value) target[name] = value;
      } else if (presentAt < 0 || values[record + presentAt]! > 0) {
        target[name] = values[record + at];
      }
    }
    return row as Row & FieldsOf<Table>;
  }
}
