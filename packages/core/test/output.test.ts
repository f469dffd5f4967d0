import {
  chmodSync,
  linkSync,
  lstatSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { guardOutputs } from '@iofs-ts/core/output/guard';
import { OUTPUT_KINDS } from '@iofs-ts/core/output/kinds';
import { replaceFile, writeOutput } from '@iofs-ts/core/output/write';
import { scratch } from '../../../test/support/scratch.ts';

const darshanHeader = Buffer.alloc(64);
darshanHeader.write('3.41');
darshanHeader.writeBigInt64LE(6567223n, 8);

/** A file, and the kinds of output that may touch it. */
const FILES = [
  ['a profile', 'IOFSPROF\x01\0\0\0', ['profile']],
  ['a page', '<!doctype html>\n<title>app: iofs report</title>', ['page']],
  ['a calibration page', '<!doctype html>\n<title>Calibration of /x</title>', ['page', 'calibrationPage']],
  ['a trace', 'timestamp_unix,operation_type,path\n', ['trace']],
  ['a trace from a spreadsheet', '\ufeff"timestamp_unix";"operation_type"\r\n', ['trace']],
  ['a Perfetto trace', '{"displayTimeUnit":"ns","traceEvents":[\n', ['perfetto']],
  ['a model', 'benchmark_type,is_read_op,slope,y_intercept,left_bound,right_bound\n', ['model']],
  ['a Darshan log', darshanHeader, ['darshan']],
  ['a script', '#!/bin/sh\n', []],
  ['a binary', readFileSync('/bin/true'), []],
  ['binary data', Buffer.of(0x89, 0x48, 0x44, 0x46, 0, 0, 1), []],
  ['text', 'x,y\n1,2\n', []],
  ['a log', '2026-01-05T09:00:00.000Z n1 iofs[7]: x\n', ['log']],
  ['an outfile', 'iofs_io,host=n1 x=1 1\n', ['outfile']],
  ['the log of another program', 'started\n', ['log', 'outfile'], 'job.log'],
  ['a binary with the name of a log', readFileSync('/bin/true'), [], 'a.out'],
  ['an empty file', '', Object.keys(OUTPUT_KINDS)],
];

function isAllowed(outputs, inputs = []) {
  try {
    guardOutputs(
      outputs.map(([kind, path]) => ({ kind, path, flag: '-x' })),
      inputs,
    );
    return true;
  } catch (error) {
    expect(error).toMatchObject({ exitCode: 2, message: expect.stringMatching(/^will not write .* give -x another/) });
    return false;
  }
}

describe('the guard', () => {
  test.for(FILES)('%s', ([, content, kinds, name = 'file']) => {
    const path = join(scratch(), name);
    writeFileSync(path, content);
    const allowed = Object.keys(OUTPUT_KINDS).filter((kind) => isAllowed([[kind, path]]));
    expect(allowed.toSorted()).toEqual(kinds.toSorted());
  });

  test('an input is kept under any of its names', () => {
    const [input, soft, hard] = ['input', 'soft', 'hard'].map((name) => join(scratch(), name));
    writeFileSync(input, '<html>');
    symlinkSync(input, soft);
    linkSync(input, hard);
    for (const path of [input, soft, hard]) {
      expect([isAllowed([['page', path]]), isAllowed([['page', path]], [input])]).toEqual([true, false]);
    }
  });

  test('two outputs share only a device, or a file that both add to', () => {
    const directory = scratch();
    symlinkSync('.', join(directory, 'here'));
    const [path, alias] = [join(directory, 'new'), join(directory, 'here/new')];
    const share = (first, second, paths = [path, alias]) =>
      isAllowed([first, second].map((kind, at) => [kind, paths[at]]));
    expect([share('profile', 'page'), share('trace', 'log'), share('log', 'outfile')]).toEqual([false, false, true]);
    expect(share('profile', 'trace', ['/dev/null', '/dev/null'])).toBe(true);
  });
});

describe('writing', () => {
  test('a new file is private, and an earlier one keeps its mode and its link', () => {
    const directory = scratch();
    const [path, link] = [join(directory, 'a.html'), join(directory, 'link.html')];
    writeOutput({ kind: 'page', path, flag: '--html' }, ['<html>', '1']);
    expect(statSync(path).mode & 0o777).toBe(0o600);
    chmodSync(path, 0o644);
    symlinkSync(path, link);
    writeOutput({ kind: 'page', path: link, flag: '--html' }, ['<html>2']);
    expect([readFileSync(path, 'utf8'), statSync(path).mode & 0o777]).toEqual(['<html>2', 0o644]);
    expect(lstatSync(link).isSymbolicLink()).toBe(true);
  });

  test('a write that fails half way leaves the earlier file, and no other', () => {
    const directory = scratch();
    const path = join(directory, 'a');
    writeFileSync(path, 'earlier');
    expect(() => replaceFile(path, ['half', undefined])).toThrow(TypeError);
    expect([readFileSync(path, 'utf8'), readdirSync(directory)]).toEqual(['earlier', ['a']]);
  });
});
