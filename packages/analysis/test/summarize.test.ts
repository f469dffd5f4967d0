import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { summarizeBatches, summarizeProfiles } from '@iofs-ts/analysis/load/summarize';
import { sum } from '@iofs-ts/analysis/summary/activity';
import { MAX_FILES } from '@iofs-ts/analysis/tally/files';
import { MAX_PROCESSES } from '@iofs-ts/analysis/tally/processes';
import { SequenceSet } from '@iofs-ts/analysis/tally/sequence-set';
import { scratch } from '../../../test/support/scratch.ts';
import { makeAgent, makeRun, makeScope, profileBytes, writeProfile } from './batches.ts';

const READS = [{ op: 'read', count: 10, size: 512 }];
const reads = (intervals, agent = makeAgent()) => makeRun(Array(intervals).fill(READS), agent);

describe('totals', () => {
  test('several hosts merge as one job', () => {
    const summary = summarizeBatches([...reads(3), ...reads(2, makeAgent(1))]);
    expect(summary).toMatchObject({
      complete: true,
      mode: 'exact',
      engine: 'direct',
      hosts: ['n1', 'n2'],
      runSeconds: 3,
      notices: [],
      operations: { read: { count: 50, bytes: 25_600, errors: 0, latency: { p50: 2e-6, max: 2e-6 } } },
      files: [{ path: '/data/x', read: { count: 50 }, write: { count: 0, bytes: 0 }, processCount: 2 }],
      directories: [{ path: '/data', read: { bytes: 25_600 } }],
      processes: [
        { host: 'n1', pid: 100, command: 'app', rank: null, read: { count: 30 } },
        { host: 'n2', read: { count: 20 } },
      ],
    });
    expect(summary.patterns.write).toEqual({ sequential: 0, sameOffset: 0, reverse: 0, strided: 0, random: 0 });
    expect(summary.classes).toBeUndefined();
  });

  test('a job ends as its batch script does, and else as the agent that failed', () => {
    const [script, step] = [reads(1)[0], reads(1, makeAgent(1))[0]];
    step.closing.exitCode = 127;
    expect(summarizeBatches([script, step]).exitCode).toBe(127);
    script.scopes[0].processes[0].step = 'batch';
    expect(summarizeBatches([script, step]).exitCode).toBe(0);
  });

  test('agents in different modes are called mixed', () => {
    const summary = summarizeBatches([...reads(1), ...reads(1, makeAgent(1, { mode: 'cached' }))]);
    expect(summary.mode).toBe('mixed');
    expect(summary.notices.join()).toContain('cached mode');
  });

  test('any order and any repetition of batches gives the same totals and timeline', () => {
    const batches = [...reads(300), ...reads(40, makeAgent(1))];
    const expected = summarizeBatches(batches);
    const shuffled = fc.shuffledSubarray([...batches, ...batches], { minLength: 2 * batches.length });
    fc.assert(
      fc.property(shuffled, (order) => {
        const summary = summarizeBatches(order);
        expect(summary.operations.read.count).toBe(3400);
        expect(summary.timeline.edges).toEqual(expected.timeline.edges);
        expect(summary.timeline.reads).toEqual(expected.timeline.reads.map((count) => expect.closeTo(count)));
        expect(summary.monitor).toEqual(expected.monitor);
      }),
      { numRuns: 10 },
    );
    expect(expected.timeline.edges.at(-1)).toBe(300);
    expect(sum(expected.timeline.readBytes, Number)).toBeCloseTo(3400 * 512);
    expect(sum(expected.heatmap, (lane) => sum(lane.readBytes, Number))).toBeCloseTo(3400 * 512);
  });

  test("a collector's excerpts of a batch add up to it, and count once beside it", () => {
    const [whole] = makeRun([[], []]);
    whole.sequence = 7;
    whole.scopes = ['1', '2'].map((job) => makeScope(READS, { job }));
    const excerpts = whole.scopes.map((scope) => ({ ...whole, scopes: [scope], excerpt: true }));
    expect(summarizeBatches(excerpts)).toMatchObject({ notices: [], operations: { read: { count: 20 } } });
    expect(summarizeBatches([excerpts[0], whole, excerpts[1]]).operations.read.count).toBe(20);
  });

  test('past the caps, the heavy hitters keep their rows and "other" keeps the totals exact', () => {
    const intervals = Array.from({ length: 1000 }, (_, interval) => [
      { op: 'write', size: 7, latency: 1e-3, path: '/data/heavy', pid: 1 },
      ...Array.from({ length: 50 }, (_, at) => {
        const index = interval * 50 + at;
        return { op: 'write', size: 3, path: `/data/${index}/f`, pid: index + 2 };
      }),
    ]);
    const { files, directories, processes, heatmap } = summarizeBatches(makeRun(intervals));
    expect(files.length).toBeLessThanOrEqual(MAX_FILES + 1);
    expect(processes.length).toBeLessThanOrEqual(MAX_PROCESSES + 1);
    for (const rows of [files, directories, processes]) {
      expect(rows[0].write).toMatchObject({ count: 1000, bytes: 7000 });
      expect(rows.at(-1).other).toBe(true);
      expect(sum(rows, (row) => row.write.bytes)).toBe(157_000);
    }
    expect(sum(heatmap, (lane) => sum(lane.writeBytes, Number))).toBeCloseTo(157_000);
  });

  test('a sequence set agrees with a plain set', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(40), { minLength: 1, maxLength: 80 }), (numbers) => {
        const [set, plain] = [new SequenceSet(), new Set()];
        for (const number of numbers) expect(set.add(number)).toBe(plain.size < plain.add(number).size);
        expect(set.first).toBe(Math.min(...numbers));
        expect(set.holes).toBe(Math.max(...numbers) - set.first + 1 - plain.size);
      }),
    );
  });
});

describe('what is missing is said', () => {
  const withHealth = (health) => reads(1).map((batch) => ({ ...batch, health: { lostEvents: 0, ...health } }));
  test.for([
    ['incomplete', reads(3).slice(0, 2)],
    ['first 2 intervals', reads(3).slice(2)],
    ['gaps of 1 interval', reads(3).toSpliced(1, 1)],
    ['detail of 5 calls was lost', withHealth({ lostEvents: 5 })],
    ['2 intervals could not be written', withHealth({ unwrittenBatches: 2 })],
    ['restarted 1 time', withHealth({ workerRestarts: 1 })],
    ['got EIO', withHealth({ faults: 1 })],
    ['No I/O touched the watched directories (/data)', makeRun([[]])],
  ])('%s', ([words, batches]) => {
    expect(summarizeBatches(batches).notices).toEqual([expect.stringContaining(words)]);
  });
});

describe('profiles', () => {
  test('one that is given twice, copied, or found in a directory counts once', () => {
    const directory = scratch();
    const profile = writeProfile(join(directory, 'a.iofs'), reads(3));
    mkdirSync(join(directory, 'below'));
    copyFileSync(profile, join(directory, 'below/copy.iofs'));
    writeFileSync(join(directory, 'report.html'), 'no profile');
    expect(summarizeProfiles([profile, profile, directory]).operations.read.count).toBe(30);
  });

  test('one that is cut at any byte opens up to its last whole batch', () => {
    const path = join(scratch(), 'cut.iofs');
    const batches = reads(2);
    const [bytes, firstEnd] = [profileBytes(batches), profileBytes(batches.slice(0, 1)).length];
    for (let length = 0; length < bytes.length; length += length < 30 ? 1 : 7) {
      writeFileSync(path, bytes.subarray(0, length));
      const summary = summarizeProfiles([path]);
      expect(summary.operations.read?.count).toBe(length < firstEnd ? undefined : 10);
      expect(summary.complete).toBe(false);
      expect(summary.notices[0]).toContain('incomplete');
    }
  });

  test('damage costs only the batch that it hits', () => {
    const path = join(scratch(), 'damaged.iofs');
    const bytes = profileBytes(reads(3));
    bytes[bytes.length >> 1] ^= 0xff;
    writeFileSync(path, bytes);
    const summary = summarizeProfiles([path]);
    expect(summary.operations.read.count).toBe(20);
    expect(summary.notices).toEqual([expect.stringContaining('damaged'), expect.stringContaining('gaps')]);
  });
});
