/** Writes `assembly/generated/` from the tables of other packages, so that each number and counter stands in one place. */
import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import {
  ACTIVITY_COUNTERS,
  type Counter,
  type CounterTable,
  PATTERNS,
  ROW_KINDS,
  TRAFFIC_COUNTERS,
} from '@iofs-ts/core/counters';
import * as H from '@iofs-ts/core/histogram';
import { MAX_GAP_SECONDS } from '@iofs-ts/core/lives';
import { OPERATIONS } from '@iofs-ts/core/operations';
import { LAYER_OPERATIONS } from '@iofs-ts/probe/layer-operations';
import { EVENT, FLAGS, KINDS, LIMITS, MAX_RINGS, REPEAT, SAMPLE, SKIP, TEXT } from '@iofs-ts/probe/layout';
import { CAPS, LEDGER_FIELDS, READ_ON, RECORD_LIMITS } from './limits.ts';

const SIZE_OF_KEY = 24;
const OTHER_KEYS = [
  'path files shares calls operations count bytes seconds errors min max latency errnos',
  'sizes commonSizes patterns misaligned rereadBytes rewrittenBytes classes',
].flatMap((line) => line.split(' '));

const upper = (name: string): string => name.replace(/(?<=[a-z])(?=[A-Z])| /g, '_').toUpperCase();

function constants(prefix: string, values: Record<string, number>, type = 'i32'): string[] {
  return Object.entries(values).map(([name, value]) => `export const ${prefix}${upper(name)}: ${type} = ${value};`);
}

function numbered(prefix: string, names: readonly string[]): string[] {
  return constants(prefix, Object.fromEntries(names.map((name, index) => [name, index])));
}

/** Each takes `SIZE_OF_KEY`, and begins as a short string does in msgpack. */
function keys(names: readonly string[]): string {
  const encoded = names.map((name) => [0xa0 + name.length, ...Buffer.from(name.padEnd(SIZE_OF_KEY - 1, '\0'))]);
  if (encoded.some(({ length }) => length > SIZE_OF_KEY)) throw new Error(`a key is too long: ${names.join(', ')}`);
  return `memory.data<u8>([${encoded.flat().join()}])`;
}

/** A counter with several counts has a field for each. */
function fieldsOf(name: string, { unit }: Counter): readonly string[] {
  if (unit === 'patterns') return PATTERNS;
  return unit === 'sizeBins' ? Array.from({ length: H.SIZE_BINS }, (_, bin) => `${name}${bin}`) : [name];
}

/** The getter that shows the fields of such a counter as one array. */
function getterOf([name, counter]: [string, Counter]): string[] {
  const [first, second] = fieldsOf(name, counter);
  const address = `changetype<usize>(this) + offsetof<this>('${first}')`;
  return second ? [`get ${name}(): Cells<f64> { return changetype<Cells<f64>>(${address}); }`] : [];
}

function mergeOf([name, counter]: [string, Counter]): string[] {
  return fieldsOf(name, counter).map((field) =>
    counter.merge === 'max'
      ? `this.${field} = max(this.${field}, other.${field});`
      : `this.${field} += other.${field};`,
  );
}

function packOf([name, { unit, rows = ROW_KINDS, required, presentWith = name }]: [string, Counter]): string {
  const isInRow = rows.map((kind) => `kind === C.ROW_OF_${upper(kind)}`).join(' || ');
  const key = `C.KEY_${upper(name)}`;
  if (unit === 'patterns') return `if (${isInRow}) entries += packPatterns(${key}, this.${name}, false);`;
  if (unit === 'sizeBins') return `if (${isInRow}) entries += packHistogram(${key}, this.${name}, C.SIZE_BINS, false);`;
  return `if ((${isInRow}) && ${required ?? `this.${presentWith} > 0`}) entries += packEntry(${key}, this.${name});`;
}

/** A class with a field for each counter, which can be merged with another and packed into an open map. */
function classOf(name: string, table: CounterTable): string[] {
  const counters = Object.entries(table);
  return [
    `@unmanaged export class ${name} {`,
    ...counters.flatMap(([key, counter]) => fieldsOf(key, counter)).map((field) => `${field}: f64 = 0;`),
    ...counters.flatMap(getterOf),
    `merge(other: ${name}): void {`,
    ...counters.flatMap(mergeOf),
    '}\npack(kind: i32): i32 {\nlet entries = 0;',
    ...counters.map(packOf),
    'return entries;\n}\n}',
  ];
}

function constantsFile(): string[] {
  const { LATENCY_BUCKETS, LATENCY_STEPS, LATENCY_FLOOR_SECONDS, SIZE_BUCKETS, SIZE_BINS } = H;
  const operations = OPERATIONS.map(({ name }) => name);
  const counts = { operations: operations.length, patterns: PATTERNS.length, layerCalls: LAYER_OPERATIONS.length };
  const names = new Set([...OTHER_KEYS, ...Object.keys({ ...TRAFFIC_COUNTERS, ...ACTIVITY_COUNTERS })]);
  const ratios = Array.from({ length: LATENCY_BUCKETS }, (_, bucket) => 2 ** (bucket / LATENCY_STEPS));
  return [
    ...constants('', { ...LIMITS, ...CAPS, MAX_RINGS, SIZE_OF_KEY, LEDGER_FIELDS, SMALL_ACCESS_BYTES }),
    ...constants('', { LATENCY_BUCKETS, LATENCY_STEPS, SIZE_BUCKETS, SIZE_BINS }),
    ...constants('', { ...RECORD_LIMITS, LATENCY_FLOOR_SECONDS, MAX_GAP_SECONDS, READ_ON }, 'f64'),
    ...constants('', { sizeOfEvent: EVENT.bytes, sizeOfText: TEXT.bytes, sizeOfSample: SAMPLE.bytes }),
    ...constants('NUMBER_OF_', counts),
    ...constants('KIND_', KINDS),
    ...constants('FLAG_', FLAGS),
    ...constants('REPEAT_', REPEAT),
    ...constants('SKIP_', SKIP),
    ...constants('EVENT_', EVENT.at, 'usize'),
    ...constants('SAMPLE_', SAMPLE.at, 'usize'),
    ...constants('TEXT_', TEXT.at, 'usize'),
    ...numbered('OP_', operations),
    ...numbered('ROW_OF_', ROW_KINDS),
    ...numbered('', PATTERNS),
    `export const IS_LOCK = memory.data<u8>([${OPERATIONS.map(({ group }) => Number(group === 'lock')).join()}]);`,
    `export const LATENCY_RATIOS = memory.data<f64>([${ratios.join()}]);`,
    `export const SIZE_BIN_LIMITS = memory.data<f64>([${H.SIZE_BIN_LIMITS.join()}]);`,
    `export const OPERATION_KEYS = ${keys(operations)};`,
    `export const PATTERN_KEYS = ${keys(PATTERNS)};`,
    ...[...names].map((name) => `export const KEY_${upper(name)} = ${keys([name])};`),
  ];
}

/** The lines of each file, by its name. */
export function generate(): Record<string, string[]> {
  return {
    'constants.ts': constantsFile(),
    'counters.ts': [
      "import { Cells } from '../cells';",
      "import { packEntry, packHistogram, packPatterns } from '../rows/packer';",
      "import * as C from './constants';",
      ...classOf('TrafficCounters', TRAFFIC_COUNTERS),
      ...classOf('ActivityCounters', ACTIVITY_COUNTERS),
    ],
  };
}
