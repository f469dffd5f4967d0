import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { Packr } from 'msgpackr';
import { describe, expect, test } from 'vitest';
import { summarizeBatches } from '@iofs-ts/analysis/load/summarize';
import { decodeBatch } from '@iofs-ts/core/codec';
import { toLines } from '@iofs-ts/delivery/points/line-protocol';
import { SimulatedNode } from '../../../scripts/fleet/node.ts';
import { calls, makeBatch, makeScope, range, START_MS } from '../../delivery/test/support/batches.ts';
import { partsOf } from '../src/jobs/parts.ts';
import { LIMITS } from '../src/limits.ts';
import { Refusal } from '../src/refusal.ts';
import { admit, inflate } from '../src/wire/admit.ts';
import { splitBody } from '../src/wire/split-body.ts';
import { pack } from './support/harness.ts';

const FIXTURE = readFileSync(join(import.meta.dirname, 'fixtures/request-v1.msgpack'));
const fixture = () => decodeBatch(splitBody(FIXTURE)[0]);
const accept = (body, user) => admit(Buffer.isBuffer(body) ? body : pack(body), { user }, Date.now());
const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
/** `{ "k": … }` */
const inMap = (...parts) => bytes([0x81, 0xa1, 0x6b], ...parts);

function refusal(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof Refusal) return `${error.status} ${error.message}`;
    throw error;
  }
  return 'accepted';
}

function withValue(batch, path, value) {
  const keys = Array.isArray(path) ? path : path.split('.');
  keys.slice(0, -1).reduce((holder, key) => holder[key], batch)[keys.at(-1)] = value;
  return batch;
}

describe('accepts', () => {
  test('a stored version 1 request, unchanged', () => {
    expect(bytes(...accept(FIXTURE))).toEqual(FIXTURE.subarray(1));
  });

  test('one batch, an array of them, or none', () => {
    expect(bytes(...accept(makeBatch(0)))).toEqual(pack(makeBatch(0)));
    expect(accept(range(0, 20).map((n) => makeBatch(n))).map((one) => decodeBatch(one).sequence)).toEqual(range(0, 20));
    expect(accept([])).toEqual([]);
  });

  test('a batch with 20,000 files, and one with the longest tags that an agent allows', () => {
    const batch = new SimulatedNode(9).nextBatch(START_MS, START_MS + 1000);
    const [row] = batch.scopes[0].files;
    batch.scopes[0].files = range(0, 20_000).map((n) => ({ ...row, path: `/${'deep/'.repeat(60)}${n}` }));
    expect(accept(batch)[0].length).toBeGreaterThan(10e6);
    const tags = Object.fromEntries(range(0, 32).map((n) => [`${n}`.padEnd(255, 'k'), 'v'.repeat(256)]));
    expect(accept(withValue(fixture(), 'agent.tags', tags))).toHaveLength(1);
  });

  test("a newer agent's keys, and drops the operations that no reader knows", () => {
    const scopes = [makeScope({ operations: { teleport: calls(1, 1), toString: 1 }, novel: [{ a: 1 }] })];
    const stored = decodeBatch(accept(makeBatch(0, { scopes, future: 'x' }))[0]);
    expect(stored).toMatchObject({ future: 'x', scopes: [{ novel: [{ a: 1 }] }] });
    expect(Object.keys(stored.scopes[0].operations)).toEqual(['read']);
  });
});

describe('refuses', () => {
  test.each([
    ['nothing', bytes([]), /^400 .*cut short/],
    ['JSON', bytes('{"version":1}'), /^400 .*must be a msgpack map/],
    ['nested arrays', inMap(Buffer.alloc(72_000, 0x91)), /^400 .*nests deeper/],
    ['an array that claims four billion entries', inMap([0xdd, 255, 255, 255, 255]), /^400 .*cut short/],
    ['a string that claims 4 GiB', inMap([0xdb, 255, 255, 255, 255]), /^400 .*cut short/],
    ['a record definition', new Packr({ useRecords: true }).pack([makeBatch(0)]), /^400/],
    ['an extension', pack({ k: new Date() }), /^400 .*extension/],
    ['binary data', pack({ k: Buffer.from('x') }), /^400 .*binary/],
    ['a number as a key', bytes([0x81, 1, 1]), /^400 .*not a string/],
    ['text that is not UTF-8', inMap([0xa2, 0xc3, 0x28]), /^400 .*UTF-8/],
    ['bytes after the end', bytes(FIXTURE, [0]), /^400 .*after its end/],
    ['a million empty maps', inMap([0xdd, 0, 16, 0, 0], Buffer.alloc(2 ** 20, 0x80)), /^413/],
    ['too many batches', pack(Array(LIMITS.batchesPerRequest + 1).fill({})), /^413/],
    ['a map that is no batch', pack({}), /^422/],
  ])('%s', (_, body, answer) => expect(refusal(() => accept(body))).toMatch(answer));

  test('a body cut at any byte', () => {
    for (const length of range(0, FIXTURE.length)) {
      expect(refusal(() => accept(FIXTURE.subarray(0, length)))).toMatch(/^400/);
    }
  });

  test.each([
    ['version', 2, /newer iofs/],
    ['agent.id', '../../etc/passwd', /agent\.id must be 32/],
    ['agent.host', 7, /agent\.host must be text/],
    ['agent.tags', Object.fromEntries(range(0, 33).map((n) => [`t${n}`, 'x'])), /tags must have at most 32/],
    ['sequence', 1.5, /sequence must be a whole number/],
    ['startMs', 1000, /starts before 2020/],
    ['startMs', Date.now() + 3600_000, /ends before it starts/],
    ['endMs', Date.now() + 2 * LIMITS.aheadMs, /over a day from now/],
    ['health', undefined, /health must be a map/],
    ['scopes.0.operations.read.seconds', NaN, /scopes\[0\]\.operations\.read\.seconds must be a number/],
    ['scopes.0.operations.read.bytes', -1, /bytes must be a whole number/],
    ['scopes.0.operations.read.latency', [9, 1, 3, 1], /rising buckets/],
    ['scopes.0.read.sizes', [1e9, 1], /rising buckets/],
    ['scopes.0.read.commonSizes', [4096], /commonSizes must hold pairs/],
    ['scopes.0.read.classes', { 'a/b~': -1 }, /classes\.a\/b~ must be a whole number/],
    ['agent.tags', { ['k'.repeat(257)]: 'x' }, /tags must have keys of at most 256/],
    ['agent.host', '😀'.repeat(513), /host must be text of at most 1024/],
    ['agent.mounts', Array(257).fill('/'), /mounts must have at most 256 entries/],
    ['scopes.0.files.0.shares', [[1]], /shares\[0\]\[1\]/],
  ])('a wrong %s, and names it', (path, value, message) => {
    const answer = refusal(() => accept([makeBatch(0), withValue(fixture(), path, value)]));
    expect(answer).toMatch(/^422 batch\[1\]/);
    expect(answer).toMatch(message);
  });

  test('a small batch that would swell in the forwarder', () => {
    const tags = Object.fromEntries(range(0, 32).map((n) => [`t${n}`, ','.repeat(256)]));
    const scopes = range(0, 2000).map((n) => makeScope({ job: `${n}` }));
    expect(refusal(() => accept(makeBatch(0, { agent: { tags }, scopes })))).toMatch(/^422 .*too many points/);
    expect(accept(makeBatch(0, { scopes }))).toHaveLength(1);
  });

  test('gzip that is too dense, cut short or no gzip', () => {
    expect(refusal(() => inflate(gzipSync(Buffer.alloc(LIMITS.bodyBytes + 1), { level: 1 })))).toMatch(/^413/);
    expect(refusal(() => inflate(gzipSync(FIXTURE).subarray(0, 99)))).toMatch(/^400/);
    expect(refusal(() => inflate(FIXTURE))).toMatch(/^400/);
  });
});

describe('a mutated batch is refused, or is safe for all that reads it', () => {
  function survives(body, user, seen) {
    let stored = [];
    const answer = refusal(() => (stored = accept(body, user)));
    seen.add(answer.slice(0, 3));
    for (const payload of stored) {
      const batch = decodeBatch(payload);
      for (const line of toLines(batch).map(String)) {
        expect(line.replace(/\\./g, '_')).toMatch(/^iofs_\w+(,[^ ,=\n]+=[^ ,=\n]+)+ (,?\w+=[\d.e+-]+)+ \d{19}\n$/);
        if (user) expect(/(?<!\\),user=([^ ,]*)/.exec(line)[1]).toBe(user);
      }
      for (const part of partsOf(payload)) expect(part.id).toMatch(/^[0-9a-f]{32}$/);
      summarizeBatches([batch]);
    }
  }
  const sender = fc.constantFrom(undefined, 'carol');

  test('bytes changed, added and removed', () => {
    const edit = fc.tuple(fc.noBias(fc.nat(FIXTURE.length - 1)), fc.nat(1), fc.uint8Array({ maxLength: 2 }));
    const seen = new Set();
    const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 2 }), sender, (edits, user) => {
      const apply = (body, [at, removed, added]) => bytes(body.subarray(0, at), added, body.subarray(at + removed));
      survives(edits.reduce(apply, FIXTURE), user, seen);
    });
    fc.assert(property, { numRuns: 3000 });
    expect([...seen]).toEqual(expect.arrayContaining(['400', '422', 'acc']));
  });

  test('values replaced', () => {
    const pathsIn = (value, path) => [
      path,
      ...(typeof value === 'object' && value ? Object.keys(value) : []).flatMap((key) =>
        pathsIn(value[key], [...path, key]),
      ),
    ];
    const nasty = fc.constantFrom('', '\\', 'a b,c=d\niofs_io x=1', '__proto__', 'constructor', 'user', 2 ** 53 - 1);
    const named = fc.dictionary(nasty.map(String), fc.oneof(nasty, fc.nat()), { noNullPrototype: true });
    const value = fc.oneof(nasty, named, fc.double(), fc.nat(), fc.jsonValue({ maxDepth: 2 }));
    const seen = new Set();
    const place = fc.noBias(fc.constantFrom(...pathsIn(fixture(), []).slice(1)));
    const property = fc.property(place, value, sender, (path, replacement, user) =>
      survives(withValue(fixture(), path, replacement), user, seen),
    );
    fc.assert(property, { numRuns: 2000 });
    expect([...seen]).toEqual(expect.arrayContaining(['422', 'acc']));
  });
});

describe("a user's token", () => {
  const forged = makeBatch(0, {
    agent: { user: 'root', tags: { user: 'root', ' User': 'root', rack: '7' } },
    scopes: [
      makeScope({ user: 'bob', reads: 3, operations: { open: calls(2, 0.5, 0, { EACCES: 1 }) } }),
      makeScope({ user: 'dave', reads: 4, operations: { open: calls(5, 0.25, 0, { EACCES: 2 }) } }),
      makeScope({ user: 'bob', job: '9' }),
    ],
  });

  test('fixes every route to the user tag, and adds up the scopes that then coincide', () => {
    const { agent, scopes } = decodeBatch(accept(forged, 'carol')[0]);
    expect([agent.user, agent.tags]).toEqual(['carol', { rack: '7' }]);
    expect(scopes).toMatchObject([
      {
        user: 'carol',
        operations: { read: { count: 7, bytes: 7 * 4096 } },
        read: { commonSizes: [4096, 7], patterns: { sequential: 7 } },
      },
      { user: 'carol', job: '9' },
    ]);
    const { open } = scopes[0].operations;
    expect(open).toMatchObject({ count: 7, seconds: 2.25, min: 0.25, max: 0.5, errors: 3, errnos: { EACCES: 3 } });
    expect(open.latency).toEqual([...calls(5, 0.25).latency, ...calls(2, 0.5).latency]);
  });

  test("gives the same agent id to a replay, and never another user's", () => {
    const idFor = (user) => decodeBatch(accept(forged, user)[0]).agent.id;
    expect(idFor('carol')).toBe(idFor('carol'));
    expect(new Set([idFor('carol'), idFor('mallory'), idFor(undefined)]).size).toBe(3);
  });
});
