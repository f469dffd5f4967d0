/** Finds the pattern of a budget that a file belongs to. */

/** Each wildcard multiplies the time that a failing match can take. */
export const MAX_WILDCARDS = 3;
export const EVERY_FILE = '**';

export function wildcardsIn(pattern: string): number {
  return pattern.match(/\*+/g)?.length ?? 0;
}

/** `*` stays within one name. `**` crosses directories, and `dir/**` takes in `dir` itself. */
function expressionOf(pattern: string): RegExp {
  const source = pattern.replace(/\/\*{2,}$|\*{2,}\/|\*+|[^\w/]/gu, (part) => {
    if (!part.includes('*')) return `\\u{${part.codePointAt(0)!.toString(16)}}`;
    return part.startsWith('/') ? '(/.*)?' : part.endsWith('/') ? '(.*/)?' : part === '*' ? '[^/]*' : '.*';
  });
  return new RegExp(`^${source}$`, 'su');
}

export class Matcher {
  readonly #plain: Set<string>;
  readonly #wild: [pattern: string, RegExp][];

  constructor(patterns: string[]) {
    const fixedLength = (pattern: string): number => pattern.replaceAll('*', '').length;
    this.#plain = new Set(patterns.filter((pattern) => wildcardsIn(pattern) === 0));
    this.#wild = patterns
      .filter((pattern) => wildcardsIn(pattern) > 0)
      .toSorted((a, b) => fixedLength(b) - fixedLength(a) || a.length - b.length || (a < b ? -1 : 1))
      .map((pattern) => [pattern, expressionOf(pattern)]);
  }

  /** The most exact pattern that fits one of a file's spellings. */
  find(spellings: string[]): string | undefined {
    const plain = spellings.find((spelling) => this.#plain.has(spelling));
    return plain ?? this.#wild.find(([, wild]) => spellings.some((spelling) => wild.test(spelling)))?.[0];
  }
}
