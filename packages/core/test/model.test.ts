import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { need, SAMPLES } from '../../../test/support/need.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { readModel, writeModel } from '../src/model/file.ts';
import { rememberedModel, rememberModel } from '../src/model/store.ts';
import { createClassifier, SCENARIOS } from '../src/model/classifier.ts';
import { parseWhole } from '../src/text/table-values.ts';

const FIXTURE = join(import.meta.dirname, 'fixtures/model-v1.csv');
const CLEAN = readFileSync(FIXTURE, 'utf8');
const ROWS = [
  { name: 'SameOffset', direction: 'read', slope: 0, intercept: 2e-6, leftBound: 0, rightBound: 4096 },
  { name: 'SameOffset', direction: 'read', slope: 1e-10, intercept: -1e-6, leftBound: 4096, rightBound: 0 },
  { name: 'RandomUncached', direction: 'read', slope: 1.5e-9, intercept: 1e-4, leftBound: 0, rightBound: 0 },
  { name: 'Sequential', direction: 'write', slope: 2e-10, intercept: 1e-5, leftBound: 0, rightBound: 1048576 },
] as const;

function saved(content) {
  const path = join(scratch(), 'model.csv');
  writeFileSync(path, content);
  return path;
}

test.for([
  ['read', 4096, 1e-6, 'SameOffset'],
  ['read', 4096, 2e-6, 'RandomUncached'],
  ['read', 4097, 1e-9, 'RandomUncached'],
  ['read', 1e6, 9e-5, 'SameOffset'],
  ['read', 512, 1, 'Unclassified'],
  ['write', 1048576, 1e-6, 'Sequential'],
  ['write', 1048577, 1e-6, 'Unclassified'],
] as const)('a %s of %d bytes in %d s is %s', ([direction, bytes, seconds, name]) => {
  const { names, classify } = createClassifier(ROWS);
  expect(names[classify(direction, bytes, seconds)]).toBe(name);
});

test("a call's class does not depend on the calls before it", () => {
  const seconds = fc.integer({ min: -70, max: -20 }).map((tenths) => 10 ** (tenths / 10));
  const call = fc.tuple(fc.constantFrom('read', 'write'), fc.constantFrom(512, 512, 512, 65_536), seconds);
  const { classify } = createClassifier(ROWS);
  fc.assert(
    fc.property(call, (one) => classify(...one) === createClassifier(ROWS).classify(...one)),
    { numRuns: 1000 },
  );
});

describe('a model file', () => {
  const utf16 = Buffer.from(`\ufeff${CLEAN}`, 'utf16le');
  const eachLine = (change) => CLEAN.trim().split('\n').map(change).join('\n');

  test.for(
    Object.entries({
      clean: CLEAN,
      'with a BOM and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
      'with CR alone': CLEAN.replaceAll('\n', '\r'),
      'in UTF-16': utf16,
      'in big-endian UTF-16 without a BOM': Buffer.from(utf16.subarray(2)).swap16(),
      'with semicolons and decimal commas': `sep=;\n${CLEAN.replaceAll(',', ';').replaceAll('.', ',')}`,
      'with tabs and grouped digits': CLEAN.replaceAll(',', '\t').replace('1048576', '1,048,576'),
      'under a Latin-1 title': Buffer.from(`Modell für "scratch\n,,\n${CLEAN},,,,,\n\n`, 'latin1'),
      'in capitals': CLEAN.toUpperCase(),
      'quoted and padded': eachLine((line) => `"${line.replaceAll(',', '" , "')}"`),
      'with its columns reversed, and one more': eachLine((line) => ['x', ...line.split(',').toReversed()].join(',')),
    }),
  )('reads %s', ([, content]) => {
    expect(readModel(saved(content))).toEqual(ROWS);
  });

  test.for([
    ['', 'is empty'],
    [CLEAN.split('\n')[0], 'has no rows'],
    [CLEAN.replace('slope', 'slop'), 'line 1: the model has no column slope'],
    [CLEAN.replace('1.5e-9', 'NaN'), 'line 4, column 3 (slope): expected a number'],
    [CLEAN.replace('1.5e-9', '1,5e-9'), 'line 4: 7 cells under 6 columns'],
    [`\n${CLEAN.replace('Sequential', 'Sequel')}`, 'line 6, column 1 (benchmark_type)'],
    [CLEAN.replace('4096,0', '4096,512'), 'line 3, column 6 (right_bound)'],
    [CLEAN.replace('Sequential,0', 'Sequential,2'), 'line 5, column 2 (is_read_op)'],
    [CLEAN.replace('Sequential', 'Seq"uential'), 'line 5: a quotation mark'],
    [CLEAN.repeat(100), 'over 256 rows'],
    ['PK\x03\x04\0\0', 'not a text file'],
  ])('refuses bad input %#', ([content, message]) => {
    const path = saved(content);
    expect(() => readModel(path)).toThrow(path);
    expect(() => readModel(path)).toThrow(message);
  });

  test('without an end is refused', () => {
    expect(() => readModel('/dev/zero')).toThrow('over the limit');
  });

  test('from blackheap loads', (context) => {
    need(context, 'samples');
    expect(readModel(join(SAMPLES, 'iofs-0.8/constant-linear.csv'))).toHaveLength(16);
    expect(readModel(join(SAMPLES, 'iofs-0.8/linear.csv'))).toHaveLength(8);
  });

  test('comes back as it was written', () => {
    const path = saved('');
    const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
    const row = fc.record(
      {
        name: fc.constantFrom(...SCENARIOS),
        direction: fc.constantFrom('read', 'write'),
        slope: number,
        intercept: number,
        leftBound: fc.nat(),
        rightBound: fc.constant(0),
      },
      { noNullPrototype: true },
    );
    const roundTrip = fc.property(fc.array(row, { minLength: 1 }), (rows) => {
      writeModel(path, rows);
      expect(readModel(path)).toEqual(rows);
    });
    fc.assert(roundTrip, { numRuns: 30 });
  });

  test('is never written with a NaN', () => {
    const directory = scratch();
    expect(() => writeModel(join(directory, 'm.csv'), [{ ...ROWS[0], slope: NaN }])).toThrow('no finite line');
    expect(readdirSync(directory)).toEqual([]);
  });
});

test('a size is read only where it has one meaning', () => {
  const sizes = ['4096', '4.096', '4 096', '4096.0', '4,096.00', '4.096E+03'];
  expect(sizes.map(parseWhole)).toEqual(sizes.map(() => 4096));
  expect(['4.000', '4.5', '-1', '', '0x10', '4k'].filter((text) => parseWhole(text) !== undefined)).toEqual([]);
});

test('a model is remembered for its filesystem only, and a damaged one is passed over', () => {
  const [calibrated, sibling] = [scratch(), scratch()];
  expect(rememberedModel(sibling)).toBeUndefined();
  const path = rememberModel(calibrated, ROWS);
  expect(rememberedModel(sibling)).toEqual(ROWS);
  expect(rememberedModel('/proc')).toBeUndefined();
  writeFileSync(path, 'nonsense');
  const notices: string[] = [];
  expect(rememberedModel(sibling, (notice) => notices.push(notice))).toBeUndefined();
  expect(notices).toEqual([expect.stringContaining(path)]);
});
