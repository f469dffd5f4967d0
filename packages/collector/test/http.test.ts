import { chmodSync, cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { decodeBatch } from '@iofs-ts/core/codec';
import { until } from '../../../test/support/process.ts';
import { scratch } from '../../../test/support/scratch.ts';
import { makeBatch, range } from '../../delivery/test/support/batches.ts';
import { LIMITS } from '../src/limits.ts';
import { collectorFor, pack, requestHead, TOKEN } from './support/harness.ts';

function database({ down = false } = {}) {
  const sink = {
    kind: 'test',
    name: 'test',
    destinations: ['test'],
    down,
    sequences: [],
    prepare: (payload) => [decodeBatch(payload).sequence],
    async send(parts) {
      if (sink.down) throw new Error('down');
      sink.sequences.push(...parts);
    },
    async close() {},
  };
  return sink;
}

const filesIn = (directory) => readdirSync(directory).map((name) => readFileSync(join(directory, name)));

describe('batches', () => {
  test('are in the spool before the answer, and reach the sink after a restart', async () => {
    const first = await collectorFor({ sinks: [database({ down: true })], retention: undefined });
    expect(await first.post([makeBatch(0), makeBatch(1)])).toMatchObject({ status: 200, accepted: 2 });
    expect(Buffer.concat(filesIn(join(first.dataDirectory, 'spool'))).includes(pack(makeBatch(1)))).toBe(true);
    expect((await first.post(gzipSync(pack(makeBatch(2))), TOKEN, { 'content-encoding': 'gzip' })).status).toBe(200);
    expect(await first.metric('received_batches_total')).toBe(3);
    expect(await first.metric('spool_batches')).toBe(3);
    await until('lag', async () => (await first.metric('lag_seconds')) > 0);
    expect((await first.close(0)).batches).toBe(3);

    const sink = database();
    const second = await collectorFor({ sinks: [sink], retention: undefined, dataDirectory: first.dataDirectory });
    await second.settled();
    expect(sink.sequences).toEqual([0, 1, 2]);
    expect(await second.metric('written_batches_total')).toBe(3);
  });

  test('of a refused request are not stored, and hold up no others', async () => {
    const sink = database();
    const collector = await collectorFor({ sinks: [sink] });
    const refused = await collector.post([makeBatch(0), makeBatch(1, { endMs: 5 })]);
    expect(refused).toMatchObject({ status: 422, code: 'invalid-batch', error: expect.stringContaining('batch[1]') });
    expect((await collector.post(makeBatch(2), TOKEN, { 'content-type': 'text/plain' })).status).toBe(415);
    expect((await collector.post(makeBatch(2), TOKEN, { 'content-encoding': 'br' })).status).toBe(415);
    expect((await collector.get('/v1/batches')).status).toBe(405);
    expect((await collector.post(makeBatch(3))).status).toBe(200);
    expect(await collector.metric('rejected_requests_total{reason="wrong-media-type"}')).toBe(2);
    await collector.close();
    expect(sink.sequences).toEqual([3]);
  });

  test('get 503 and Retry-After from a full spool, which drops nothing', async () => {
    const sink = database({ down: true });
    const collector = await collectorFor({ sinks: [sink], retention: undefined, spoolBytes: 64 * 1024 });
    let taken = 0;
    let reply;
    const next = () => collector.post(range(taken, taken + 20).map((sequence) => makeBatch(sequence)));
    while ((reply = await next()).status === 200) taken += 20;
    expect(reply).toMatchObject({ status: 503, code: 'spool-full' });
    expect(Number(reply.headers.get('retry-after'))).toBeGreaterThanOrEqual(5);
    sink.down = false;
    await collector.settled();
    expect((await next()).status).toBe(200);
    await collector.close();
    expect(sink.sequences).toEqual(range(0, taken + 20));
  });

  test('under way are finished by a drain', async () => {
    const sink = database();
    const collector = await collectorFor({ sinks: [sink] });
    const [peer, body] = [await collector.open(), pack(makeBatch(7))];
    peer.socket.write(requestHead([`content-length: ${body.length}`, 'expect: 100-continue']));
    await until('the invitation', () => peer.heard.includes('100 Continue'));
    const closing = collector.close();
    peer.socket.write(body);
    await Promise.all([closing, peer.closed]);
    expect(peer.heard).toContain('200 OK');
    expect(sink.sequences).toEqual([7]);
  });
});

test('a path that only resembles a route is a 404, and a wrong method is told the right one', async () => {
  const collector = await collectorFor();
  const id = 'a'.repeat(32);
  for (const path of ['/healthz/', '/HEALTHZ', '/%', `/jobs/${id}0`, `/jobs/${id}.json`, `/jobs/..%2f${id}`]) {
    expect(await (await collector.get(path)).json(), path).toMatchObject({ error: expect.stringContaining('nothing') });
  }
  expect((await collector.get('/healthz?from=proxy')).status).toBe(200);
  const reply = await fetch(`${collector.url}/jobs/${id}.iofs`, { method: 'DELETE' });
  expect([reply.status, reply.headers.get('allow')]).toEqual([405, 'GET, HEAD']);
});

describe('senders', () => {
  test.each([
    ['a wrong token', requestHead(['content-length: 1000'], 'wrong'), 401],
    ['a wrong token that waits to be invited', requestHead(['content-length: 9', 'expect: 100-continue'], 'x'), 401],
    ['an oversized body', requestHead([`content-length: ${LIMITS.bodyBytes + 1}`]), 413],
  ])('with %s are answered before they send the body', async (_, head, status) => {
    const peer = await (await collectorFor()).open();
    peer.socket.write(head);
    await until('the answer', () => peer.heard.endsWith('}\n'));
    expect(peer.heard).toMatch(new RegExp(`^HTTP/1.1 ${status} [^]*connection: close`));
  });

  test('hear why a large body was refused, announced or not', async () => {
    const collector = await collectorFor();
    expect((await collector.post(Buffer.alloc(8e6), 'wrong')).status).toBe(401);
    const peer = await collector.open();
    peer.socket.write(`${requestHead(['transfer-encoding: chunked'])}${(2 * LIMITS.bodyBytes).toString(16)}\r\n`);
    peer.socket.write(Buffer.alloc(LIMITS.bodyBytes + 1));
    await peer.closed;
    expect(peer.heard).toMatch(/^HTTP\/1.1 413/);
    expect(await collector.metric('buffered_bytes')).toBe(0);
  });

  test('may send a body in thousands of pieces', async () => {
    const peer = await (await collectorFor()).open();
    const body = [...pack(range(0, 10).map((sequence) => makeBatch(sequence)))];
    const pieces = body.map((byte) => `1\r\n${String.fromCharCode(byte)}\r\n`).join('');
    peer.socket.write(
      `${requestHead(['transfer-encoding: chunked', 'connection: close'])}${pieces}0\r\n\r\n`,
      'latin1',
    );
    await peer.closed;
    expect(peer.heard).toContain('{"accepted":10}');
  });

  test('that stall or trickle are cut off', async () => {
    const collector = await collectorFor({
      timeouts: { headersMs: 500, stallMs: 500, requestMs: 2500, keepAliveMs: 500 },
    });
    const [silent, halfHead, halfBody, trickle] = await Promise.all(range(0, 4).map(() => collector.open()));
    halfHead.socket.write('POST /v1/batches HTTP/1.1\r\nhos');
    halfBody.socket.write(`${requestHead(['content-length: 1000'])}abc`);
    trickle.socket.write(requestHead(['content-length: 100000']));
    const drip = setInterval(() => trickle.socket.write('x'), 50);
    await Promise.all([silent, halfHead, halfBody, trickle].map((peer) => peer.closed));
    clearInterval(drip);
    expect(halfBody.heard).toMatch(/^HTTP\/1.1 408/);
    expect(await collector.metric('buffered_bytes')).toBe(0);
  });

  test("who hold their share of the memory get 429, and others' batches still pass", async () => {
    const collector = await collectorFor();
    const [greedy, modest] = [collector.tokens.add('greedy'), collector.tokens.add('modest')];
    const peer = await collector.open();
    peer.socket.write(requestHead([`content-length: ${LIMITS.bodyBytes}`], greedy));
    peer.socket.write(Buffer.alloc(LIMITS.bodyBytes - 1));
    await until('the body', async () => (await collector.metric('buffered_bytes')) === LIMITS.bodyBytes - 1);
    const reply = await collector.post(makeBatch(0), greedy);
    expect([reply.status, reply.headers.has('retry-after')]).toEqual([429, true]);
    expect((await collector.post(makeBatch(0), modest)).status).toBe(200);
    peer.socket.destroy();
    await until('the share to be free', async () => (await collector.post(makeBatch(0), greedy)).status === 200);
  });
});

describe('access', () => {
  test('is closed by default, with a token in a private file that later starts keep', async () => {
    const first = await collectorFor({ token: undefined });
    const { dataDirectory } = first;
    const path = join(dataDirectory, 'token');
    const token = readFileSync(path, 'utf8').trim();
    expect(statSync(path).mode & 0o777).toBe(0o600);
    for (const wrong of ['', 'undefined', TOKEN]) expect((await first.post([], wrong)).status).toBe(401);
    expect((await first.post([], '', { authorization: `Basic ${btoa(`x:${token}`)}` })).status).toBe(401);
    expect((await first.get('/healthz', '')).status).toBe(200);
    expect(JSON.stringify(first.lines)).not.toContain(token);
    await expect(collectorFor({ dataDirectory })).rejects.toThrow(/another collector is using/);
    await first.close();

    const second = await collectorFor({ token: undefined, dataDirectory });
    expect((await second.post([], token)).status).toBe(200);
    await second.close();
    chmodSync(path, 0o644);
    await expect(collectorFor({ token: undefined, dataDirectory })).rejects.toThrow(/chmod 600/);
  });

  test("of a user's token begins and ends at once, and only its hash is stored", async () => {
    const { tokens, post } = await collectorFor();
    const [one, two, other] = [tokens.add('alice'), tokens.add('alice'), tokens.add('bob')];
    const statuses = () => Promise.all([one, two, other].map(async (token) => (await post([], token)).status));
    expect(await statuses()).toEqual([200, 200, 200]);
    expect(filesIn(tokens.directory).join() + readdirSync(tokens.directory).join()).not.toContain(one.slice(5));
    tokens.revoke(tokens.list().find(({ user }) => user === 'bob').id);
    expect(await statuses()).toEqual([200, 200, 401]);
    expect(tokens.revoke('alice')).toHaveLength(2);
    expect(await statuses()).toEqual([401, 401, 401]);
    expect(() => tokens.revoke('alice')).toThrow(/no token/);
    for (const name of ['', 'a b', '../x', 'a\n']) expect(() => tokens.add(name)).toThrow(/not a user name/);
  });

  test('works with a stored version 1 token and job', async () => {
    const dataDirectory = scratch();
    cpSync(join(import.meta.dirname, 'fixtures/data-v1'), dataDirectory, { recursive: true });
    const collector = await collectorFor({ dataDirectory });
    expect(await collector.jobs('fixture-token')).toMatchObject([{ user: 'demo-user2', job: 'demo-1002', hosts: 1 }]);
  });

  test('that is refused again and again logs about a line a second', async () => {
    const collector = await collectorFor();
    const startMs = performance.now();
    await Promise.all(range(0, 40).map(() => collector.post([], 'a-wrong-secret')));
    const logged = collector.lines.filter(({ reason }) => reason === 'unauthorized');
    expect(logged[0]).toMatchObject({ status: 401, peer: '127.0.0.1' });
    expect(logged.length).toBeLessThanOrEqual(1 + (performance.now() - startMs) / 1000);
    expect(JSON.stringify(logged)).not.toContain('a-wrong-secret');
  });
});

test.each([
  ['collector-too-old', { version: 2 }],
  ['collector-too-old', { agent: { engine: 'later' } }],
  [
    'collector-too-old',
    { layers: [{ layer: 'later', direction: 'read', path: '/f', count: 1, bytes: 1, seconds: 1 }] },
  ],
  ['clock', { endMs: Date.now() + 1e9 }],
  ['bad-batch', { agent: { engine: 7 } }],
])('a refused batch has the cause %s (%#)', async (cause, change) => {
  const { post } = await collectorFor();
  expect(await post(makeBatch(0, change))).toMatchObject({ status: 422, code: 'invalid-batch', cause });
});
