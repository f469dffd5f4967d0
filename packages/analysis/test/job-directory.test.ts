// A job's directory as crashes, copies and tidying leave it.
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { newestProfile } from '@iofs-ts/analysis/load/find-profiles';
import { summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { scratch } from '../../../test/support/scratch.ts';
import { makeAgent, makeRun, profileBytes, writeProfile } from './batches.ts';

const READS = [{ op: 'read', count: 10, size: 512 }];
const OTHER_NODE = profileBytes(makeRun([READS], makeAgent(1)));

function jobDirectory() {
  const directory = scratch();
  writeProfile(join(directory, 'n1.iofs'), makeRun([READS]));
  return directory;
}

const holding = (bytes) => (path) => writeFileSync(path, bytes);

function holdingProfile(directory) {
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, 'n2.iofs'), OTHER_NODE);
  return directory;
}

describe('the good profiles are reported, but not as complete, beside', () => {
  const header = OTHER_NODE.subarray(0, 12);
  test.for([
    ['an empty file', 'n2.iofs', holding(''), 'no whole interval'],
    ['a bare header', 'n2.iofs', holding(header), 'no whole interval'],
    ['half an interval', 'n2.iofs', holding(OTHER_NODE.subarray(0, 90)), 'no whole interval'],
    ['zeros', 'n2.iofs', holding(Buffer.alloc(4096)), 'no iofs profile'],
    ['a newer profile', 'n2.iofs', holding(Buffer.from(OTHER_NODE).fill(9, 8, 9)), 'it is a version 9 profile'],
    ['a foreign record', 'n2.iofs', holding(Buffer.concat([header, encodeFrame(Buffer.of(1))])), 'not an iofs batch'],
    ['a compressed profile', 'n2.iofs.gz', holding(gzipSync(OTHER_NODE)), 'unpack it'],
    ['a dangling link', 'latest.iofs', (path) => symlinkSync('gone.iofs', path), 'is gone'],
    ['a link to itself', 'loop.iofs', (path) => symlinkSync('loop.iofs', path), 'symbolic links'],
    ['a FIFO', 'n2.iofs', (path) => execFileSync('mkfifo', [path]), 'it is a pipe'],
    ['a link to more profiles', 'more', (path) => symlinkSync(holdingProfile(scratch()), path), 'not followed'],
    ['profiles that lie too deep', 'a/b/c/d/e', holdingProfile, 'too deep'],
  ])('%s', ([, name, make, words]) => {
    const directory = jobDirectory();
    const path = join(directory, name);
    make(path);
    const summary = summarizeProfiles([directory]);
    expect(summary).toMatchObject({ complete: false, operations: { read: { count: 10 } }, leftOut: [{ path }] });
    expect(summary.notices).toEqual([expect.stringContaining(`${path} was left out`)]);
    expect(summary.notices[0]).toContain(words);
  });
});

test('what holds none of its data leaves a job complete', () => {
  const directory = jobDirectory();
  writeFileSync(join(directory, '._n1.iofs'), '\0\x05\x16\x07\0\x02\0\0Mac OS X');
  writeFileSync(join(directory, 'n1.iofs.gz'), 'a packed copy');
  symlinkSync('n1.iofs', join(directory, 'latest.iofs'));
  symlinkSync('.', join(directory, 'here'));
  symlinkSync('gone', join(directory, 'data'));
  expect(summarizeProfiles([directory])).toMatchObject({
    complete: true,
    operations: { read: { count: 10 } },
    notices: [expect.stringContaining('._n1.iofs was left out')],
  });
});

test('a profile with a gap is not complete', () => {
  const path = writeProfile(join(scratch(), 'a.iofs'), makeRun([READS, READS, READS]).toSpliced(1, 1));
  expect(summarizeProfiles([path]).complete).toBe(false);
});

test('a bad file is an error where it is named, or is all there is', () => {
  const directory = jobDirectory();
  const bad = join(directory, 'below/n2.iofs');
  mkdirSync(dirname(bad));
  writeFileSync(bad, 'some text');
  expect(() => summarizeProfiles([directory, bad])).toThrow('is not an iofs profile');
  expect(() => summarizeProfiles([dirname(bad)])).toThrow(/no profile can be read.*n2\.iofs/);
});

test('after a crash of many nodes the notices are bounded, and the list is whole', () => {
  const directory = jobDirectory();
  for (let node = 0; node < 50; node++) writeFileSync(join(directory, `dead${node}.iofs`), '');
  const { notices, leftOut } = summarizeProfiles([directory]);
  expect([notices.length, leftOut.length]).toEqual([21, 50]);
  expect(notices.at(-1)).toContain('30 more files');
});

describe('separate runs in one directory', () => {
  test.for([
    ['two runs on one host', '.', { host: 'n1' }, {}, true],
    ['two programs', '.', { command: 'other' }, {}, true],
    ['two jobs', '.', { job: '2' }, { job: '1' }, true],
    ['two nodes of mpirun', '.', {}, {}, false],
    ['two steps of a job', '.', { host: 'n1', job: '1', command: 'other' }, { job: '1' }, false],
    ['two components of a job', 'iofs-1', { job: '2' }, { job: '1' }, false],
    ['two starts of a mount', '.', { host: 'n1', command: undefined }, { command: undefined }, false],
  ])('%s', ([, name, second, first, separate]) => {
    const directory = join(scratch(), name);
    mkdirSync(directory, { recursive: true });
    const paths = [first, second].map((agent, at) =>
      writeProfile(join(directory, `${at}.iofs`), makeRun([READS], makeAgent(at, agent))),
    );
    const expected = separate ? [expect.stringContaining('adds up 2 separate runs')] : [];
    expect(summarizeProfiles([directory]).notices).toEqual(expected);
    expect(summarizeProfiles(paths).notices).toEqual([]);
  });
});

test('the newest profile is a profile, or a whole job', () => {
  const directory = jobDirectory();
  const job = holdingProfile(join(directory, 'iofs-42'));
  utimesSync(join(holdingProfile(join(directory, 'archive')), 'n2.iofs'), 3e9, 3e9);
  utimesSync(join(job, 'n2.iofs'), 1, 1);
  expect(newestProfile(directory)).toBe(join(directory, 'n1.iofs'));
  utimesSync(join(directory, 'n1.iofs'), 0, 0);
  expect(newestProfile(directory)).toBe(job);
  expect(newestProfile(scratch())).toBeUndefined();
});

test("a job that lacks one node's profile altogether is not complete", () => {
  const directory = scratch();
  const write = (name, node) => {
    const [batch] = makeRun([READS], makeAgent(node));
    const closing = { ...batch.closing, step: { name: '7-step0', tasks: 2, allTasks: 6 } };
    return writeProfile(join(directory, `${name}.iofs`), [{ ...batch, closing }]);
  };
  const [first] = [write('n0', 0), write('n1', 1), write('copy', 1)];
  expect(summarizeProfiles([directory])).toMatchObject({
    complete: false,
    notices: [expect.stringContaining('2 of 6 tasks of 7-step0')],
  });
  expect(summarizeProfiles([first]).complete).toBe(false);
  write('n2', 2);
  expect(summarizeProfiles([directory])).toMatchObject({ complete: true, notices: [] });
});

test('runs that have no name are complete only if their tasks add up to whole runs', () => {
  const directory = scratch();
  const completeWith = (node) => {
    const [batch] = makeRun([READS], makeAgent(node));
    const closing = { ...batch.closing, step: { name: 'mpi', tasks: 2, allTasks: 4, unnamed: true } };
    writeProfile(join(directory, `n${node}.iofs`), [{ ...batch, closing }]);
    return summarizeProfiles([directory]).complete;
  };
  expect([0, 1, 2, 3].map(completeWith)).toEqual([false, true, false, true]);
});

test('a profile whose first interval could not be written is not complete', () => {
  const [, last] = makeRun([READS, READS]);
  const path = writeProfile(join(scratch(), 'p.iofs'), [{ ...last, health: { ...last.health, unwrittenBatches: 1 } }]);
  expect(summarizeProfiles([path]).complete).toBe(false);
});
