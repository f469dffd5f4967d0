// Changes to the values of a batch. The batch is encoded and framed afterwards, so its checksum is right.
import fc from 'fast-check';

const REMOVE = Symbol('remove');

function pathsIn(value, path = []) {
  const keys = typeof value === 'object' && value ? Object.keys(value) : [];
  return keys.flatMap((key) => [[...path, key], ...pathsIn(value[key], [...path, key])]);
}

const number = fc.oneof(
  fc.constantFrom(0, -1, 1, 0.5, 1e-300, 2 ** 31, 2 ** 32, 2 ** 53, 1e12, 2 ** 64, -(2 ** 64), 1e300, NaN, Infinity),
  fc.nat(1000),
  fc.double(),
);
const text = fc.constantFrom(
  '',
  '/',
  '..',
  '__proto__',
  'constructor',
  'toString',
  '\x1b[2J\n',
  '</script>',
  'a/'.repeat(3000),
);
const anything = fc.oneof(number, text, fc.constantFrom(REMOVE, null, true, [], {}), fc.jsonValue({ maxDepth: 2 }));

/** Copies of `original` with up to four values changed, mostly to another of the same type. */
export function mutationsOf(original) {
  const valueAt = (root, path) => path.reduce((holder, key) => holder?.[key], root);
  // Paths that differ only in their indexes count as one, or the long histograms would take nearly all changes.
  const kinds = new Map();
  for (const path of pathsIn(original)) {
    const kind = path.join('.').replace(/\b\d+\b/g, '');
    kinds.set(kind, [...(kinds.get(kind) ?? []), path]);
  }
  const edit = fc.noBias(fc.tuple(fc.constantFrom(...kinds.values()), fc.nat())).chain(([paths, which]) => {
    const path = paths[which % paths.length];
    const alike = { number, string: text }[typeof valueAt(original, path)] ?? fc.constantFrom(REMOVE, [], {});
    return fc.tuple(fc.constant(path), fc.oneof({ arbitrary: alike, weight: 6 }, anything));
  });
  return fc.array(edit, { minLength: 1, maxLength: 4 }).map((edits) => {
    const copy = structuredClone(original);
    for (const [path, value] of edits) {
      const [holder, key] = [valueAt(copy, path.slice(0, -1)), path.at(-1)];
      if (typeof holder !== 'object' || !holder) continue;
      if (value !== REMOVE) holder[key] = structuredClone(value);
      else if (Array.isArray(holder)) holder.splice(Number(key), 1);
      else delete holder[key];
    }
    return copy;
  });
}
