/**
 * Checks that a stored batch has the types of its shape, which is what its readers rely on. A collector has Ajv check
 * the limits too. A reader does not, because a profile must open whatever its sizes, and because compiling with Ajv
 * would delay the end of every `iofs run`.
 */
import type { Shape } from './shape.ts';

/** No figure is larger than a file offset, and sums and products of such figures stay finite. */
const LARGEST = 2 ** 64;

export interface TypeFault {
  /** Such as `.scopes[0].user`. */
  path: string;
  expected: string;
  /** A name where one of a fixed list belongs, such as an engine or a layer. A later release may have added it. */
  unknownName?: string;
}

type TypeCheck = (value: unknown) => TypeFault | undefined;

const within = (step: string, fault: TypeFault): TypeFault => ({ ...fault, path: step + fault.path });
const expected = (what: string): TypeFault => ({ path: '', expected: what });
const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function largestOf({ maximum = LARGEST }: Shape): number {
  return Math.max(maximum, LARGEST);
}

function numberCheck(shape: Shape): TypeCheck {
  const largest = largestOf(shape);
  return (value) => (typeof value === 'number' && Math.abs(value) <= largest ? undefined : expected('a number'));
}

function choiceCheck(choices: readonly unknown[]): TypeCheck {
  return (value) => {
    if (choices.includes(value)) return undefined;
    return { ...expected(choices.join(' or ')), unknownName: typeof value === 'string' ? value : undefined };
  };
}

function arrayCheck({ items, minItems = 0, paired }: Shape): TypeCheck {
  const byPlace = Array.isArray(items) ? items.map(typesCheck) : undefined;
  const ofAll = Array.isArray(items) ? undefined : typesCheck(items!);
  return (value) => {
    if (!Array.isArray(value)) return expected('an array');
    if (value.length < minItems || (paired && value.length % 2 === 1)) return expected('a longer array');
    for (let at = 0; at < value.length; at++) {
      const fault = (ofAll ?? byPlace![at])?.(value[at]);
      if (fault) return within(`[${at}]`, fault);
    }
    return undefined;
  };
}

function mapCheck({ properties = {}, required = [], additionalProperties, words }: Shape): TypeCheck {
  const byKey = new Map(Object.entries(properties).map(([key, shape]) => [key, typesCheck(shape)]));
  const ofOthers = additionalProperties && typesCheck(additionalProperties);
  const vocabulary = words && new Set(words);
  return (value) => {
    if (!isMap(value)) return expected('a map');
    for (const key in value) {
      if (vocabulary && !vocabulary.has(key) && delete value[key]) continue;
      const fault = (ofOthers ?? byKey.get(key))?.(value[key]);
      if (fault) return within(`.${key}`, fault);
    }
    for (const key of required) if (!(key in value)) return within(`.${key}`, expected('present'));
    return undefined;
  };
}

/** The check returns the first fault. As a collector does, it removes the unknown words from a `vocabulary`. */
export function typesCheck(shape: Shape): TypeCheck {
  if (shape.nullable) {
    const check = typesCheck({ ...shape, nullable: false });
    return (value) => (value === null ? undefined : check(value));
  }
  switch (shape.type) {
    case undefined:
      return choiceCheck(shape.enum!);
    case 'number':
    case 'integer':
      return numberCheck(shape);
    case 'string':
      return (value) => (typeof value === 'string' ? undefined : expected('text'));
    case 'boolean':
      return (value) => (typeof value === 'boolean' ? undefined : expected('true or false'));
    case 'array':
      return arrayCheck(shape);
    case 'object':
      return mapCheck(shape);
  }
}
