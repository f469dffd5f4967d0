import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { latencyBucket } from '@iofs-ts/core/histogram';
import { agentNanoseconds, newAgentId } from '../src/agent-id.ts';
import { MAPPINGS, toDocuments } from '../src/points/documents.ts';
import { toLines } from '../src/points/line-protocol.ts';
import { MEASUREMENTS } from '../src/points/schema.ts';
import { accesses, calls, makeBatch, makeScope, range } from './support/batches.ts';
import { parseLine } from './support/lines.ts';

function points(batch, measurement, tags = {}) {
  const matches = (point) => Object.entries(tags).every(([key, value]) => point.tags[key] === value);
  return toLines(batch)
    .map(parseLine)
    .filter((point) => point.measurement === measurement && matches(point));
}

const fields = (...query) => points(...query)[0]?.fields;

const alice = makeScope({
  job: '7',
  operations: {
    read: calls(8, 0.25, 4096),
    write: calls(2, 0.5, 4095),
    lookup: calls(5, 0.125, 0, { ENOENT: 3 }),
    getattr: calls(1, 1),
    mknod: calls(1, 1),
    fsync: calls(1, 2),
    lock: calls(1, 64),
  },
  read: accesses(8, 4096, { classes: { Sequential: 5, Unclassified: 3 } }),
  write: accesses(2, 4095, { patterns: { sameOffset: 2 } }),
});
const bob = makeScope({ user: 'bob', operations: { read: calls(2, 1, 2 ** 20) }, read: accesses(2, 2 ** 20) });
const busy = makeBatch(0, {
  agent: { user: 'root', classified: true, mounts: ['/mnt/a', '/mnt/idle'] },
  scopes: [alice, bob],
  health: { lostEvents: 1, requests: 2, cpuSeconds: 3, rssBytes: 4 },
});

describe('the measurements of iofs 0.8', () => {
  test('have one point for each mount, whoever called, and zeros for an idle one', () => {
    const [used, idle, ...others] = points(busy, 'iofs_counts');
    expect(used.tags).toEqual({ host: 'n1', mount: '/mnt/a', user: 'root' });
    expect(used.fields).toMatchObject({
      read: 10,
      read_buf: 10,
      getattr: 6,
      MD_get: 6,
      create: 1,
      MD_mod: 1,
      flock: 0,
    });
    expect([new Set(Object.values(idle.fields)), others]).toEqual([new Set([0]), []]);
  });

  test('give the mean per byte for reads and writes, and per call for the rest', () => {
    expect(fields(busy, 'iofs_lat', { latency: 'mean' })).toMatchObject({ read: 4 / 2_129_920, getattr: 1.625 / 6 });
    expect(fields(busy, 'iofs_lat', { latency: 'min' })).toMatchObject({ read: 0.25, MD_get: 0.125 });
    expect(fields(busy, 'iofs_lat', { latency: 'max' })).toMatchObject({ read: 1, MD_get: 1 });
    expect(fields(busy, 'iofs_lat', { latency: 'sum' })).not.toHaveProperty('open');
  });

  test('put a size in the first class that it is below', () => {
    const sizes = ['4096', '8192', 'large'].map((size) => fields(busy, 'iofs_size', { size }));
    expect(sizes.map(({ read, write }) => [read, write]).join(' ')).toBe('0,2 8,0 2,0');
  });

  test('have the four classes, and never Unclassified', () => {
    const classes = points(busy, 'iofs_classifications', { mount: '/mnt/a' });
    const reads = Object.fromEntries(classes.map((point) => [point.tags.type, point.fields.read]));
    expect(reads).toEqual({ RandomUncached: 0, Reverse: 0, SameOffset: 0, Sequential: 5 });
    expect(points(makeBatch(0), 'iofs_classifications')).toEqual([]);
  });

  test('leave out a mean over no bytes, and the extremes of calls whose detail was lost', () => {
    const batch = makeBatch(0, { scopes: [makeScope({ operations: { read: { ...calls(3, 1), latency: [] } } })] });
    expect(points(batch, 'iofs_lat').map((point) => point.tags.latency)).toEqual(['sum']);
    expect(fields(batch, 'iofs_ops')).toEqual({ calls: 3, bytes: 0, seconds: 3, errors: 0 });
  });
});

describe('the added measurements', () => {
  test("are by the caller's user and job", () => {
    expect(fields(busy, 'iofs_io', { user: 'bob', job: undefined }).read_bytes).toBe(2 ** 21);
    const totals = { read_bytes: 32_768, write_seconds: 3, metadata_calls: 7, metadata_seconds: 2.625, errors: 3 };
    expect(fields(busy, 'iofs_io', { user: 'alice', job: '7' })).toMatchObject(totals);
    expect(fields(busy, 'iofs_errors', { op: 'lookup', errno: 'ENOENT' })).toEqual({ calls: 3 });
    expect(fields(busy, 'iofs_classes', { class: 'Unclassified' })).toEqual({ read: 3, write: 0 });
    expect(fields(busy, 'iofs_access', { direction: 'write' })).toMatchObject({ same_offset: 2, size_4k: 2 });
  });

  test('merge latencies into buckets that are named for their upper bound', () => {
    const latency = [700e-9, 1200e-9, 1300e-9].flatMap((seconds) => [latencyBucket(seconds), 10]);
    const read = { ...calls(30, 1e-6), min: 700e-9, max: 1300e-9, latency };
    const point = fields(makeBatch(0, { scopes: [makeScope({ operations: { read } })] }), 'iofs_ops');
    expect(point).toMatchObject({ lt_1280ns: 20, lt_2560ns: 10, p50: expect.closeTo(1.2e-6, 7), p99: 1300e-9 });
  });

  test('write exactly the tags and fields of the schema', () => {
    const all = toLines(busy).map(parseLine);
    for (const [name, schema] of Object.entries(MEASUREMENTS)) {
      const own = all.filter((point) => point.measurement === name);
      const tags = Object.keys(own[0].tags).filter((key) => !['host', 'mount', 'user', 'job'].includes(key));
      const written = new Set(own.flatMap((point) => Object.keys(point.fields)));
      const required = schema.fields.filter((key) => name !== 'iofs_lat' && !key.startsWith('lt_'));
      expect(new Set(tags), name).toEqual(new Set(schema.tags));
      expect(schema.fields).toEqual(expect.arrayContaining([...written]));
      expect([...written]).toEqual(expect.arrayContaining(required));
    }
  });
});

describe('tags', () => {
  test("of a site never displace ours, but keep their names where iofs 0.8's dashboards know them", () => {
    const tags = { mount: 'scratch', type: 'gpu', user: 'eve', tag_user: 'x', _field: 'y', read: 'z' };
    const batch = makeBatch(0, { agent: { tags, classified: true } });
    const common = { host: 'n1', user: 'alice', tag_user: 'x', tag_tag_user: 'eve', tag__field: 'y' };
    const legacy = { ...common, mount: 'scratch', iofs_mount: '/mnt/a', tag_read: 'z' };
    expect(points(batch, 'iofs_counts')[0].tags).toEqual({ ...legacy, type: 'gpu' });
    expect(points(batch, 'iofs_classifications')[0].tags).toEqual({ ...legacy, tag_type: 'gpu', type: 'SameOffset' });
    const added = { ...common, mount: '/mnt/a', tag_mount: 'scratch', type: 'gpu', read: 'z', mode: 'exact' };
    expect(points(batch, 'iofs_io')[0].tags).toEqual(added);
  });

  test('never hold the path of a file or a pid', () => {
    const scope = makeScope({ files: [{ path: '/mnt/a/secret' }], processes: [{ pid: 424_242, command: 'secret' }] });
    expect(toLines(makeBatch(0, { scopes: [scope] }))).toEqual(toLines(makeBatch(0)));
  });

  test('are valid for any text, and keep two users apart', () => {
    const unit = fc.constantFrom('a', ',', '=', ' ', '\\', '"', '\n', '\t', '\0', '#', 'é', '😀', '_', 'user');
    const text = fc.oneof(fc.string({ unit }), fc.string({ unit, minLength: 250, maxLength: 300 }));
    const property = fc.property(text, text, fc.dictionary(text, text, { maxKeys: 4 }), (host, user, tags) => {
      const scopes = [makeScope({ user, mount: host }), makeScope({ user: `${user}a`, mount: host, job: '' })];
      const all = toLines(makeBatch(0, { agent: { host, tags }, scopes })).map(parseLine);
      expect(new Set(all.map((point) => JSON.stringify([point.measurement, point.tags]))).size).toBe(all.length);
    });
    fc.assert(property, { numRuns: 60 });
  });
});

describe('timestamps', () => {
  const stamp = (sequence, id) => parseLine(toLines(makeBatch(sequence, { agent: { id } }))[0]).time;

  test("are the interval's end, and differ between the agents of a host", () => {
    const ids = range(1, 3000).map((pid) => newAgentId(pid * 331));
    expect(ids.filter((id) => !/^[\da-f]{32}$/.test(id))).toEqual([]);
    expect(new Set(ids.map(agentNanoseconds)).size).toBe(ids.length);
    expect(stamp(0, ids[0])).not.toBe(stamp(0, ids[1]));
    expect(stamp(1, ids[0]) - stamp(0, ids[0])).toBe(100_000_000n);
    expect(stamp(0, ids[0]) / 1_000_000n).toBe(BigInt(makeBatch(0).endMs));
  });
});

test('Elasticsearch gets a document for each mount, with the fields of iofs 0.8, and all of them mapped', () => {
  const [used, idle] = toDocuments(busy, { cluster: 'a' });
  expect(used.source).toMatchObject({ time: Math.floor(busy.endMs / 1000), host: 'n1', tags: ['cluster=a'] });
  expect(used.source).toMatchObject({ read: 10, read_8k: 8, read_large: 2, write_4k: 2, read_l: 4, read_lmax: 1 });
  expect([used.source.lost_events, idle.source.lost_events, idle.source.read]).toEqual([1, undefined, 0]);
  expect(used.id).not.toBe(idle.id);
  expect(Object.keys(MAPPINGS.properties)).toEqual(expect.arrayContaining(Object.keys(used.source)));
});
