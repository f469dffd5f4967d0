/**
 * Decodes msgpack and checks its types in one pass, with code that is generated from a shape. Each map then has its own
 * function, in which V8 knows every key. It takes only what agents usually write. For all else, such as an unknown key
 * or a wrong type, it gives up, and leaves the bytes to the general decoder and its messages.
 */
import { Cursor, FIXSTR } from './cursor.ts';
import type { Shape } from './shape.ts';
import { largestOf } from './types-check.ts';

/** An expression that is true if the cursor `c` is at this key, whose first byte has matched already. */
function isAtKey(key: string): string {
  const bytes = Buffer.from(key);
  const tests: string[] = [];
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) tests.push(`view.getInt32(at + ${at + 1}) === ${bytes.readInt32BE(at)}`);
  for (; at < bytes.length; at++) tests.push(`view.getUint8(at + ${at + 1}) === ${bytes[at]}`);
  return tests.join(' && ');
}

class Generator {
  readonly functions: string[] = [];
  readonly #names = new Map<Shape, string>();

  /** An expression that reads one value from the cursor `c`. */
  read(shape: Shape): string {
    return shape.nullable ? `(c.nil() ? null : ${this.#readValue(shape)})` : this.#readValue(shape);
  }

  #readValue(shape: Shape): string {
    if (shape.type === 'number' || shape.type === 'integer') return `c.number(${largestOf(shape)})`;
    if (shape.type === 'string') return 'c.text()';
    if (shape.type === 'boolean') return 'c.boolean()';
    let name = this.#names.get(shape);
    if (name === undefined) {
      this.#names.set(shape, (name = `read${this.#names.size}`));
      this.functions.push(`function ${name}(c) {\n${this.#bodyOf(shape)}\n}`);
    }
    return `${name}(c)`;
  }

  #bodyOf(shape: Shape): string {
    const { type, properties, required = [], words, additionalProperties: values } = shape;
    if (type === 'array') return this.#array(shape);
    if (properties) return this.#record(Object.entries(properties), required);
    if (words)
      return this.#record(
        Array.from(words, (word) => [word, values!]),
        [],
      );
    if (values) return this.#dictionary(values);
    return `const choice = c.text(); return ${JSON.stringify(shape.enum)}.includes(choice) ? choice : c.giveUp();`;
  }

  #array({ items, minItems = 0, paired }: Shape): string {
    const byPlace = (shapes: Shape[]): string =>
      `${shapes.map((item, at) => `at === ${at} ? ${this.read(item)} : `).join('')}c.giveUp()`;
    return `const length = c.array(), array = [];
      if (length < ${minItems}${paired ? ' || length % 2 === 1' : ''}) c.giveUp();
      for (let at = 0; at < length; at++) array.push(${Array.isArray(items) ? byPlace(items) : this.read(items!)});
      return array;`;
  }

  #record(fields: [string, Shape][], required: string[]): string {
    const byLength = new Map<number, string>();
    for (const [key, shape] of fields) {
      const noted = required.includes(key) ? `seen |= ${1 << required.indexOf(key)};` : '';
      const store = `c.at = at + ${1 + key.length}; map[${JSON.stringify(key)}] = ${this.read(shape)}; ${noted}`;
      byLength.set(key.length, `${byLength.get(key.length) ?? ''}if (${isAtKey(key)}) { ${store} continue; }\n`);
    }
    return `const map = {}, view = c.view;
      let seen = 0;
      for (let left = c.map(); left > 0; left--) {
        const at = c.at;
        switch (view.getUint8(at)) {
          ${Array.from(byLength, ([length, tests]) => `case ${FIXSTR + length}: ${tests} break;`).join('\n')}
        }
        c.giveUp();
      }
      return seen === ${2 ** required.length - 1} ? map : c.giveUp();`;
  }

  #dictionary(values: Shape): string {
    return `const map = {};
      for (let left = c.map(); left > 0; left--) {
        const key = c.text();
        if (key === '__proto__') c.giveUp();
        map[key] = ${this.read(values)};
      }
      return map;`;
  }
}

/** The decoder returns `undefined` if it gives up. Only the shape goes into its code, and nothing that it reads. */
export function compileDecoder(shape: Shape): (bytes: Buffer) => unknown {
  const generator = new Generator();
  const whole = generator.read(shape);
  // oxlint-disable-next-line typescript/no-implied-eval
  const read = new Function(`${generator.functions.join('\n')}\nreturn (c) => ${whole};`)() as (c: Cursor) => unknown;
  return (bytes) => {
    const cursor = new Cursor(bytes);
    try {
      const value = read(cursor);
      return cursor.at === bytes.length ? value : undefined;
    } catch {
      return undefined;
    }
  };
}
