// Real profiles, logs and spools are changed and their checksums mended. Each must give a report, or one clear line.
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { summarize } from '@iofs-ts/analysis/load/summarize';
import { storedJobs } from '@iofs-ts/collector/jobs/store';
import { encodeBatch } from '@iofs-ts/core/codec';
import { IofsError } from '@iofs-ts/core/errors';
import { encodeFrame } from '@iofs-ts/core/profile/frames';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { encodeHeader } from '@iofs-ts/delivery/spool/segment-format';
import { surveySpool } from '@iofs-ts/delivery/spool/survey';
import { renderHtml } from '@iofs-ts/report/html';
import { renderJson } from '@iofs-ts/report/json';
import { renderReport, renderRunSummary } from '@iofs-ts/report/text';
import { fixture, pack, unpack, words } from '../../packages/analysis/test/darshan-logs.ts';
import { payloads, profileOf } from '../../packages/delivery/test/support/batches.ts';
import { scratch } from '../support/scratch.ts';
import { mutationsOf } from './mutate.ts';

const ROOT = join(import.meta.dirname, '../..');
const RUNS = Number(process.env.TEST_STEPS ?? 200);
const STORED = join(ROOT, 'packages/core/test/fixtures/profile-v1.iofs');
const CLEAR_CODES = /^(batch-(invalid|too-new)|darshan-(damaged|unsupported|too-large))$/;

function outcomeOf(path, bytes) {
  writeFileSync(path, bytes);
  let summary;
  try {
    summary = summarize([path]);
  } catch (error) {
    if (!(error instanceof IofsError) || !CLEAR_CODES.test(error.code)) throw error;
    expect(error.message).toMatch(/^\P{Cc}{20,400}$/u);
    expect(error.message).toContain(path);
    return 'refused';
  }
  for (const render of [renderReport, renderRunSummary]) {
    expect(render(summary, { color: false, width: 100 })).not.toContain('\x1b');
  }
  expect(JSON.parse(renderJson(summary))).toHaveProperty('findings');
  expect(renderHtml(summary)).toContain('</html>');
  return 'reported';
}

function expectBothOutcomes(name, files, numRuns) {
  const [path, outcomes] = [join(scratch(), name), new Set()];
  const property = fc.property(files, (bytes) => void outcomes.add(outcomeOf(path, bytes)));
  fc.assert(property, { numRuns, endOnFailure: true });
  expect(outcomes).toEqual(new Set(['reported', 'refused']));
}

/** A run with findings and call sites. Rows of the library layers are added, as it uses none. */
function preloadBatches() {
  const cwd = scratch();
  const script = 'dd if=/dev/zero of=a bs=64 count=20000 status=none; mv a b; cat b nothing >/dev/null 2>&1; sync b';
  const argv = ['run', '-q', '--engine', 'preload', '-o', 'run.iofs', '--', 'sh', '-c', script];
  execFileSync(join(ROOT, 'scripts/iofs'), argv, { cwd, timeout: 120_000 });
  const batches = [...readProfile(join(cwd, 'run.iofs'))];
  const path = join(cwd, 'b');
  const calls = {
    direction: 'write',
    path,
    rank: 0,
    count: 5000,
    bytes: 1e6,
    seconds: 2,
    small: 5000,
    smallSeconds: 2,
  };
  return batches.with(0, {
    ...batches[0],
    layers: [
      { ...calls, layer: 'mpiio', collective: false },
      { ...calls, layer: 'hdf5', dataset: '/x', partial: 5000, partialSeconds: 2, chunkBytes: 1e9, filtered: true },
    ],
    stripes: [{ path, count: 1, size: 2 ** 20 }],
    mappings: [{ path, count: 1, bytes: 2 ** 30 }],
    unseen: [{ command: 'solver', pid: 7, reason: 'static' }],
  });
}

test.each([
  ['a stored profile', () => [...readProfile(STORED)]],
  ['a fresh profile', preloadBatches],
])('%s with changed values', (_, batches) => {
  const files = mutationsOf(batches()).map((changed) => profileOf(changed.map(encodeBatch)));
  expectBothOutcomes('changed.iofs', files, RUNS);
});

test('a profile with changed bytes', () => {
  const encoded = [...readProfile(STORED)].map(encodeBatch);
  const edits = fc.array(fc.noBias(fc.tuple(fc.nat(), fc.nat(), fc.nat(255))), { minLength: 1, maxLength: 3 });
  const files = edits.map((some) => {
    const copies = encoded.map((bytes) => Buffer.from(bytes));
    for (const [which, at, byte] of some) {
      const copy = copies[which % copies.length];
      copy[at % copy.length] = byte;
    }
    return profileOf(copies);
  });
  expectBothOutcomes('changed.iofs', files, RUNS);
});

test('a Darshan log with changed words', () => {
  const word = fc.oneof(
    fc.constantFrom(-1, 0, 1, 2 ** 31, 2 ** 53 - 2).map((value) => words(value)),
    fc.double().map((value) => Buffer.from(Float64Array.of(value).buffer)),
  );
  const edits = fc.array(fc.noBias(fc.tuple(fc.nat(), fc.nat(), word)), { minLength: 1, maxLength: 12 });
  const files = fc.tuple(fc.constantFrom('job-3.21', 'job-3.41', 'gaps-3.41'), edits).map(([name, some]) => {
    const log = unpack(fixture(name));
    const regions = [log.job, log.names, ...log.modules.map(({ data }) => data)];
    for (const [which, at, bytes] of some) {
      const region = regions[which % regions.length];
      region.set(bytes, 8 * (at % Math.floor(region.length / 8)));
    }
    return pack(log);
  });
  expectBothOutcomes('changed.darshan', files, RUNS / 2);
});

test("a changed index in the collector's store leaves a job that can be listed", () => {
  const directory = scratch();
  cpSync(join(ROOT, 'packages/collector/test/fixtures/data-v1/jobs'), directory, { recursive: true });
  const name = readdirSync(directory).find((each) => each.endsWith('.json'));
  const index = JSON.parse(readFileSync(join(directory, name), 'utf8'));
  const property = fc.property(mutationsOf(index), (changed) => {
    writeFileSync(join(directory, name), JSON.stringify(changed));
    const jobs = [...storedJobs(directory, (problem) => expect.fail(problem))];
    expect(jobs).toMatchObject([{ id: index.job.id, user: expect.any(String), calls: expect.any(Number) }]);
    expect(new Date(jobs[0].startMs).toISOString()).toMatch(/^\d{4}-/);
  });
  fc.assert(property, { numRuns: RUNS });
});

test("a changed list of destinations in a spool's header is no destination, or is named in text", async () => {
  const directory = scratch();
  const lists = mutationsOf([['InfluxDB'], ['collector a', 'collector b']]).map((list) =>
    JSON.parse(JSON.stringify(list)),
  );
  const property = fc.asyncProperty(lists, async (destinations) => {
    const segment = Buffer.concat([encodeHeader(destinations), ...payloads(0, 2).map(encodeFrame)]);
    writeFileSync(join(directory, '1-a.free.spool'), segment);
    const isSound = destinations.every(
      (names) => Array.isArray(names) && names.every((one) => typeof one === 'string'),
    );
    const waiting = (await surveySpool(directory)).reduce((sum, { batches }) => sum + batches, 0);
    expect(waiting).toBe(isSound ? 2 * destinations.length : 0);
  });
  await fc.assert(property, { numRuns: RUNS / 2 });
});
