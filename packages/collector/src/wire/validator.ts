/** Has Ajv compile a shape, and says in a sender's terms where a value departs from it. */
import { Ajv, type ErrorObject, type KeywordDefinition, type SchemaObject } from 'ajv';
import type { RefusalCause } from '@iofs-ts/core/wire/refusal-cause';
import type { Shape } from '@iofs-ts/core/wire/shape';

const SHOWN_KEY_LENGTH = 40;

export class Mismatch extends Error {
  /** Such as `.scopes[0].user`. */
  readonly path: string;

  override readonly cause: RefusalCause;

  constructor(message: string, path = '', cause: RefusalCause = 'bad-batch') {
    super(message);
    this.cause = cause;
    this.path = path;
  }
}

function hasRisingBuckets(buckets: number, items: number[]): boolean {
  for (let at = 0, last = -1; at < items.length; last = items[at]!, at += 2) {
    if (items[at]! <= last || items[at]! >= buckets) return false;
  }
  return true;
}

/** What JSON Schema has no words for. */
function keywords(onRemoved: () => void): KeywordDefinition[] {
  const removeOthers = (words: string[]): ((map: Record<string, unknown>) => boolean) => {
    const known = new Set(words);
    return (map) => {
      for (const key in map) if (!known.has(key) && delete map[key]) onRemoved();
      return true;
    };
  };
  const isPaired = (items: unknown[]): boolean => items.length % 2 === 0;
  return [
    { keyword: 'paired', type: 'array', errors: false, schema: false, validate: isPaired },
    { keyword: 'bucketsBelow', type: 'array', errors: false, validate: hasRisingBuckets },
    { keyword: 'words', type: 'object', errors: false, before: 'additionalProperties', compile: removeOthers },
  ];
}

function pathOf(keys: (string | number)[]): string {
  const step = (key: string): string => (/^\d{1,9}$/.test(key) ? `[${key}]` : `.${key.slice(0, SHOWN_KEY_LENGTH)}`);
  return keys.map((key) => step(String(key).replaceAll('~1', '/').replaceAll('~0', '~'))).join('');
}

function mismatchOf({ keyword, instancePath, params, schema, parentSchema, data }: ErrorObject): Mismatch {
  const keys = instancePath.split('/').slice(1);
  const shape = parentSchema as Shape;
  if (keyword === 'required' || keyword === 'minItems') {
    const key = keyword === 'required' ? (params['missingProperty'] as string) : (data as unknown[]).length;
    const { description } = ((shape.properties ?? shape.items) as Record<string, Shape>)[key]!;
    return new Mismatch(`must ${description}`, pathOf([...keys, key]));
  }
  if (keyword === 'enum' && typeof data === 'string') {
    return new Mismatch(`must ${shape.description}, unless it is from a newer iofs`, pathOf(keys), 'collector-too-old');
  }
  const demands: Record<string, string> = {
    maxItems: `have at most ${String(schema)} entries`,
    maxProperties: `have at most ${String(schema)} keys`,
    paired: 'hold pairs of numbers',
    bucketsBelow: `have rising buckets below ${String(schema)}`,
  };
  return new Mismatch(`must ${demands[keyword] ?? shape.description}`, pathOf(keys));
}

/** Gives each kind of map a function of its own. As one large function, a batch's check took 70 µs in place of 6. */
function inPieces(root: Shape): SchemaObject {
  const names = new Map<unknown, string>();
  const definitions: Record<string, unknown> = {};
  const refer = (_: string, part: Partial<Shape> | null): unknown => {
    if (part?.type !== 'object') return part;
    if (!names.has(part)) {
      const name = `map${names.size}`;
      names.set(part, name);
      definitions[name] = Object.fromEntries(Object.entries(part).map(([key, value]) => [key, copy(value)]));
    }
    return { $ref: `#/definitions/${names.get(part)}`, description: part.description };
  };
  const copy = (part: unknown): SchemaObject => JSON.parse(JSON.stringify(part, refer)) as SchemaObject;
  return { ...copy(root), definitions };
}

/** The check throws a `Mismatch` at the first fault, or returns whether it has removed unknown words. */
export function compile(shape: Shape): (value: unknown) => boolean {
  let changed = false;
  const ajv = new Ajv({
    keywords: keywords(() => (changed = true)),
    inlineRefs: false,
    validateSchema: false,
    // `mismatchOf` words the errors, from the shape that each then carries.
    messages: false,
    verbose: true,
    strictTuples: false,
    strictTypes: false,
    // Lengths are counted as JavaScript does, since the limits are there to bound memory. Ajv would log the option.
    unicode: false,
    logger: false,
  });
  const validate = ajv.compile(inPieces(shape));
  return (value) => {
    changed = false;
    if (validate(value)) return changed;
    const mismatch = mismatchOf(validate.errors![0]!);
    // The error holds the value, which may be large.
    validate.errors = null;
    throw mismatch;
  };
}
