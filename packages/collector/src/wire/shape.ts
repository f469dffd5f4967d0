/** Small checks that combine into the shape of a decoded value. */

/** A value that fails its check. Each enclosing check adds its key on the way out, so success builds no path. */
export class Mismatch extends Error {
  path = '';
}

export type Check = (value: unknown) => void;

interface Optional {
  optional: Check;
}

/** One check per key of `T`, so that a key added to the type does not compile until it has one. */
type Fields<T> = { [Key in keyof T]-?: undefined extends T[Key] ? Optional : Check };

const SHOWN_KEY_LENGTH = 40;

function checkAt(key: string | number, check: Check, value: unknown): void {
  try {
    check(value);
  } catch (error) {
    if (error instanceof Mismatch) {
      error.path = (typeof key === 'number' ? `[${key}]` : `.${key.slice(0, SHOWN_KEY_LENGTH)}`) + error.path;
    }
    throw error;
  }
}

function asMap(value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw new Mismatch('must be a map');
  return value as Record<string, unknown>;
}

export function asList(value: unknown, most: number): unknown[] {
  if (!Array.isArray(value)) throw new Mismatch('must be an array');
  if (value.length > most) throw new Mismatch(`must have at most ${most} entries`);
  return value;
}

export const optional = (check: Check): Optional => ({ optional: check });

export function nullable(check: Check): Check {
  return (value) => {
    if (value !== null) check(value);
  };
}

export function flag(value: unknown): void {
  if (typeof value !== 'boolean') throw new Mismatch('must be true or false');
}

export function number(least: number, most: number): Check {
  return (value) => {
    if (typeof value !== 'number' || !(value >= least && value <= most)) {
      throw new Mismatch(`must be a number from ${least} to ${most}`);
    }
  };
}

export function whole(least: number, most: number): Check {
  return (value) => {
    if (typeof value !== 'number' || !Number.isInteger(value) || value < least || value > most) {
      throw new Mismatch(`must be a whole number from ${least} to ${most}`);
    }
  };
}

export function text(most: number): Check {
  return (value) => {
    if (typeof value !== 'string' || value.length > most) {
      throw new Mismatch(`must be text of at most ${most} characters`);
    }
  };
}

export function matching(pattern: RegExp, meaning: string): Check {
  return (value) => {
    if (typeof value !== 'string' || !pattern.test(value)) throw new Mismatch(`must be ${meaning}`);
  };
}

export function oneOf(choices: readonly unknown[]): Check {
  return (value) => {
    if (!choices.includes(value)) throw new Mismatch(`must be ${choices.join(' or ')}`);
  };
}

export function list(check: Check, most: number): Check {
  return (value) => {
    const items = asList(value, most);
    for (let index = 0; index < items.length; index++) checkAt(index, check, items[index]);
  };
}

/** Entries past the last check pass, as unknown keys do. */
export function tuple(...checks: Check[]): Check {
  return (value) => {
    const items = asList(value, 2 * checks.length);
    for (let index = 0; index < checks.length; index++) checkAt(index, checks[index]!, items[index]);
  };
}

/** A map with fixed keys. Other keys pass: newer agents may add some, and nothing here reads them. */
export function record<T>(fields: Fields<T>): Check {
  const entries = Object.entries<Check | Optional>(fields).map(([key, field]) =>
    typeof field === 'function' ? { key, check: field, needed: true } : { key, check: field.optional, needed: false },
  );
  return (value) => {
    const map = asMap(value);
    for (const { key, check, needed } of entries) {
      const field = map[key];
      if (needed || field !== undefined) checkAt(key, check, field);
    }
  };
}

/** A map whose keys the sender chooses. */
export function dictionary(check: Check, most: number, keyLength: number): Check {
  return (value) => {
    const map = asMap(value);
    let count = 0;
    for (const key in map) {
      if (++count > most) throw new Mismatch(`must have at most ${most} keys`);
      if (key.length > keyLength) throw new Mismatch(`must have keys of at most ${keyLength} characters`);
      checkAt(key, check, map[key]);
    }
  };
}

/** A map keyed by a vocabulary. Readers loop over such maps, so a word that they do not know is removed. */
export function vocabulary(words: readonly string[], check: Check, onRemoved: () => void): Check {
  const known = new Set(words);
  return (value) => {
    const map = asMap(value);
    for (const key in map) {
      if (known.has(key)) {
        checkAt(key, check, map[key]);
      } else {
        delete map[key];
        onRemoved();
      }
    }
  };
}
