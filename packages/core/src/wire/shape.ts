/** Short ways to write JSON Schema. Each `description` says what a value must be, for the answer to its sender. */

/** The part of JSON Schema that batches need, and three keywords of our own. */
export interface Shape {
  description: string;
  /** Absent with `enum`. */
  type?: 'number' | 'integer' | 'string' | 'boolean' | 'array' | 'object';
  nullable?: boolean;
  enum?: readonly unknown[];
  minimum?: number;
  maximum?: number;
  maxLength?: number;
  pattern?: string;
  items?: Shape | Shape[];
  minItems?: number;
  maxItems?: number;
  properties?: Record<string, Shape>;
  required?: string[];
  additionalProperties?: Shape;
  maxProperties?: number;
  propertyNames?: Shape;
  /** The array has an even length. */
  paired?: boolean;
  /** The first of each pair rises, and stays below this. */
  bucketsBelow?: number;
  /** Keys other than these are removed from the map. */
  words?: readonly string[];
}

class Optional {
  readonly shape: Shape;

  constructor(shape: Shape) {
    this.shape = shape;
  }
}

/** One shape per key of `T`, so that a key added to the type does not compile until it has one. */
export type Fields<T> = { [Key in keyof T]-?: undefined extends T[Key] ? Optional : Shape };

export const optional = (shape: Shape): Optional => new Optional(shape);
export const nullable = (shape: Shape): Shape => ({ ...shape, nullable: true });
export const flag: Shape = { type: 'boolean', description: 'be true or false' };

export function number(minimum: number, maximum: number): Shape {
  return { type: 'number', minimum, maximum, description: `be a number from ${minimum} to ${maximum}` };
}

export function whole(minimum: number, maximum: number): Shape {
  return { type: 'integer', minimum, maximum, description: `be a whole number from ${minimum} to ${maximum}` };
}

export function text(maxLength: number): Shape {
  return { type: 'string', maxLength, description: `be text of at most ${maxLength} characters` };
}

export function matching(pattern: RegExp, meaning: string): Shape {
  return { type: 'string', pattern: pattern.source, description: `be ${meaning}` };
}

export function oneOf(choices: readonly unknown[]): Shape {
  return { enum: choices, description: `be ${choices.join(' or ')}` };
}

export function list(items: Shape, maxItems: number): Shape {
  return { type: 'array', items, maxItems, description: 'be an array' };
}

/** Optional entries come last. Entries past the last shape pass, as unknown keys do. */
export function tuple(...entries: (Shape | Optional)[]): Shape {
  const items = entries.map((entry) => (entry instanceof Optional ? entry.shape : entry));
  const minItems = entries.filter((entry) => !(entry instanceof Optional)).length;
  return { type: 'array', items, minItems, maxItems: 2 * items.length, description: 'be an array' };
}

/** Numbers that go two by two. With `rising`, the first of each pair is a bucket below `most`. */
export function pairs(items: Shape, most: number, rising = false): Shape {
  return { ...list(items, 2 * most), paired: true, ...(rising && { bucketsBelow: most }) };
}

/** A map with fixed keys. Other keys pass: newer agents may add some, and nothing here reads them. */
export function record<T>(fields: Fields<T>): Shape {
  const entries = Object.entries<Shape | Optional>(fields);
  const properties = entries.map(([key, field]) => [key, field instanceof Optional ? field.shape : field] as const);
  const required = entries.filter(([, field]) => !(field instanceof Optional)).map(([key]) => key);
  return { type: 'object', properties: Object.fromEntries(properties), required, description: 'be a map' };
}

/** A map whose keys the sender chooses. */
export function dictionary(values: Shape, maxProperties: number, keyLength: number): Shape {
  const propertyNames = { maxLength: keyLength, description: `have keys of at most ${keyLength} characters` };
  return { type: 'object', additionalProperties: values, maxProperties, propertyNames, description: 'be a map' };
}

/** A map keyed by a vocabulary. Readers loop over such maps, so a word that they do not know is removed. */
export function vocabulary(words: readonly string[], values: Shape): Shape {
  return { type: 'object', words, additionalProperties: values, description: 'be a map' };
}
