import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readRawData, writeRawTable, writeSeries } from '../../packages/analysis/src/fit/raw-data.ts';
import { readModel } from '../../packages/core/src/model/file.ts';
import { boundSeconds, covers } from '../../packages/core/src/model/classifier.ts';
import { need, SAMPLES } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { madeUpSeries } from './raw.ts';

function rawFolder(all = madeUpSeries()) {
  const root = scratch();
  for (const series of all) writeSeries(root, series);
  writeRawTable(root, all);
  return root;
}

async function fitted(raw, ...flags) {
  const output = join(scratch(), 'model.csv');
  await succeed([IOFS, 'fit', raw, '-o', output, ...flags]);
  return readModel(output);
}

test.for(['constant-linear', 'linear'])("the %s form predicts within 5% of blackheap's", async (form, context) => {
  need(context, 'samples');
  const raw = join(SAMPLES, 'calibration');
  const model = await fitted(raw, '--model', form);
  const expected = readModel(join(raw, 'expected', `${form}.csv`));
  expect(model).toHaveLength(expected.length);
  for (const theirs of expected) {
    const { name, direction, leftBound, rightBound } = theirs;
    const ours = model.find((row) => row.name === name && row.direction === direction && row.leftBound === leftBound)!;
    expect(ours.rightBound).toBe(rightBound);
    for (let bytes = 2; bytes <= 2 ** 24; bytes *= 2) {
      const error = Math.abs(boundSeconds(ours, bytes) / boundSeconds(theirs, bytes) - 1);
      if (covers(theirs, bytes)) expect(error, `${name} ${direction} ${bytes}`).toBeLessThan(0.05);
    }
  }
});

test('folders, the table, and both as a spreadsheet saves them give one model', async () => {
  const root = rawFolder();
  const table = join(root, 'all_raw_data.csv');
  const model = await fitted(root);
  expect(model).toHaveLength(16);
  expect(await fitted(table)).toEqual(model);

  const respell = (path, change) => writeFileSync(path, `\ufeff${change(readFileSync(path, 'utf8'))}`, 'utf16le');
  respell(table, (text) => text.replaceAll(',', ';').replaceAll('.', ',').replaceAll('\n', '\r\n').toUpperCase());
  respell(join(root, 'Reverse/read/512.txt'), (text) => `sec\r\n${text.replace(/(\d+)\.(\d+)\n/g, '"$1,$2",,\r\n')},,`);
  expect(await fitted(table)).toEqual(model);
  expect(await fitted(root)).toEqual(model);
});

const fill = (content) => (root) => writeFileSync(join(root, 'Reverse/read/512.txt'), content);
const remove = (path) => (root) => rmSync(join(root, path), { recursive: true });

test.for([
  [fill(''), /512.txt is empty/],
  [fill('0.001\n'.repeat(50)), /Reverse reads of 512 bytes all took 0.001 s/],
  [fill('0.001\n0.002\n'), /Reverse reads of 512 bytes have too few samples \(2\)/],
  [fill('0.001\n\nnan\n'), /512.txt, line 3: expected a number of seconds .*"nan"/],
  [fill('-0.001\n'), /512.txt, line 1: expected a number of seconds/],
  [remove('Sequential'), /missing Sequential reads, Sequential writes/],
  [remove('Reverse/write/65536.txt'), /Reverse writes have too few sizes/],
  [remove(''), /cannot read the raw data .*: no such file/],
] as const)('bad raw data gets one line and leaves the old model: $1', async ([spoil, message]) => {
  const [root, out] = [join(scratch(), 'raw'), scratch()];
  for (const series of madeUpSeries()) writeSeries(root, series);
  spoil(root);
  writeFileSync(join(out, 'model.csv'), 'old');
  const { code, stderr } = await run([IOFS, 'fit', root, '-o', join(out, 'model.csv')]);
  expect({ code, lines: stderr.trim().split('\n') }).toEqual({ code: 1, lines: [expect.stringMatching(message)] });
  expect(readdirSync(out)).toEqual(['model.csv']);
  expect(readFileSync(join(out, 'model.csv'), 'utf8')).toBe('old');
});

test('a full disk leaves no model', async (context) => {
  need(context, 'root');
  const full = scratch();
  await succeed(['mount', '-t', 'tmpfs', '-o', 'size=4k', 'none', full]);
  writeFileSync(join(full, 'filler'), Buffer.alloc(4096));
  const { code, stderr } = await run([IOFS, 'fit', rawFolder(), '-o', join(full, 'model.csv')]);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('no space left') });
  expect(readdirSync(full)).toEqual(['filler']);
});

test('the model never replaces the raw data', async () => {
  const table = join(rawFolder(), 'all_raw_data.csv');
  expect((await run([IOFS, 'fit', table, '-o', table])).code).toBe(2);
  expect(readRawData(table)).toEqual(madeUpSeries());
});

test('the model replaces an earlier one, and no other table', async () => {
  const [raw, path] = [rawFolder(), join(scratch(), 'model.csv')];
  for (let round = 0; round < 2; round++) await succeed([IOFS, 'fit', raw, '-o', path]);
  writeFileSync(path, 'x,y\n');
  expect((await run([IOFS, 'fit', raw, '-o', path])).code).toBe(2);
  expect(readFileSync(path, 'utf8')).toBe('x,y\n');
});
