// A sink, a log and an HTTP server that record what they get and answer as a test tells them.
import http from 'node:http';
import https from 'node:https';
import { gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { decodeBatch } from '@iofs-ts/core/codec';
import { scratch } from '../../../../test/support/scratch.ts';
import { openOutbox } from '../../src/outbox.ts';
import { pushBatches } from '../../src/push.ts';
import { createSinks } from '../../src/sinks/create.ts';

export function recordingLog() {
  const lines = [];
  return { lines, info: (line) => lines.push(line), warn: (line) => lines.push(line) };
}

/** `got` collects sequence numbers. While `down` is set, every write fails. */
export function fakeSink(name = 'db', { down = false, kind = name } = {}) {
  const sink = {
    kind,
    name,
    destinations: [name],
    down,
    got: [],
    writes: 0,
    prepare: (payload) => [decodeBatch(payload).sequence],
    async send(sequences) {
      sink.writes++;
      if (sink.down) throw new Error('down');
      sink.got.push(...sequences);
    },
    async close() {},
  };
  return sink;
}

/** An outbox that is closed when the test ends. */
export async function outboxFor(sinks, options = {}) {
  const defaults = { directory: options.directory ?? scratch(), maxBytes: 2 ** 24, role: 'agent', log: recordingLog() };
  const outbox = await openOutbox({ ...defaults, sinks, ...options });
  onTestFinished(() => outbox.close(0));
  return outbox;
}

export function optionsFor(sinks) {
  return { tags: {}, outfileBytes: 2 ** 26, spoolDirectory: scratch(), spoolBytes: 2 ** 24, drainMs: 5000, ...sinks };
}

/** `answer(request)` gives `[status, body, headers]`, or nothing for 204. A body that is not text is sent as JSON. */
export async function fakeServer(answer, tls) {
  const requests = [];
  const serve = async (incoming, response) => {
    const raw = Buffer.concat(await incoming.toArray());
    const { method, url, headers } = incoming;
    const body = headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw;
    const request = { method, url, headers, body, text: body.toString(), ms: performance.now() };
    requests.push(request);
    const [status, reply = '', replyHeaders = {}] = (await answer?.(request)) ?? [204];
    response.writeHead(status, replyHeaders).end(typeof reply === 'string' ? reply : JSON.stringify(reply));
  };
  const listener = (incoming, response) => void serve(incoming, response).catch(() => response.destroy());
  const server = tls ? https.createServer(tls, listener) : http.createServer(listener);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`, requests };
}

/** Pushes batches to the one sink that the options name. */
export function pushTo(sink, batches, patienceMs = 30_000) {
  return pushBatches(createSinks(optionsFor(sink))[0], batches, patienceMs);
}

/** Gives these answers in turn, and 204 after them. */
export function inTurn(...answers) {
  return () => answers.shift();
}
