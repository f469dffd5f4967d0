// A collector in this process, and the ways to talk to it.
import { once } from 'node:events';
import { connect } from 'node:net';
import { Packr } from 'msgpackr';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { until } from '../../../../test/support/process.ts';
import { scratch } from '../../../../test/support/scratch.ts';
import { UserTokens } from '../../src/access/user-tokens.ts';
import { startCollector } from '../../src/collector.ts';

export const TOKEN = 'site-token-of-the-tests';
export const RETENTION = { maxAgeMs: 3600_000, maxBytes: 2 ** 30, maxJobs: 1000 };

const packer = new Packr({ useRecords: false, variableMapSize: true, skipValues: [undefined] });
export const pack = (value) => Buffer.from(packer.pack(value));

export function recordedLog() {
  const lines = [];
  return { lines, log: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) };
}

export async function collectorFor(options = {}) {
  const { lines, log } = recordedLog();
  const dataDirectory = options.dataDirectory ?? scratch();
  const address = { host: '127.0.0.1', port: 0 };
  const defaults = { address, dataDirectory, token: TOKEN, sinks: [], spoolBytes: 2 ** 30, retention: RETENTION, log };
  const collector = await startCollector({ ...defaults, ...options });
  let closed;
  const close = (drainMs = 10_000) => (closed ??= collector.close(drainMs));
  onTestFinished(() => close(0));
  const { url } = collector;

  const get = (path, token = TOKEN, headers = {}) =>
    fetch(url + path, { headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers } });
  const metric = async (name) => {
    const lines = (await (await get('/metrics', '')).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`iofs_collector_${name}`))?.split(' ')[1]);
  };
  return {
    url,
    dataDirectory,
    lines,
    close,
    get,
    metric,
    tokens: new UserTokens(dataDirectory),
    settled: () => until('the spool to empty', async () => (await metric('spool_batches')) === 0),
    jobs: async (token = TOKEN, query = '') => (await (await get(`/v1/jobs${query}`, token)).json()).jobs,

    post: async (body, token = TOKEN, more = {}) => {
      const headers = { 'content-type': 'application/msgpack', ...(token && { authorization: `Bearer ${token}` }) };
      const init = {
        method: 'POST',
        body: Buffer.isBuffer(body) ? body : pack(body),
        headers: { ...headers, ...more },
      };
      const reply = await fetch(`${url}/v1/batches`, init);
      return { status: reply.status, headers: reply.headers, ...(await reply.json()) };
    },

    /** A bare connection. `heard` fills with what the collector says; `closed` resolves when it hangs up. */
    async open() {
      const socket = connect(Number(new URL(url).port), '127.0.0.1');
      onTestFinished(() => void socket.destroy());
      const peer = { socket, heard: '', closed: new Promise((resolve) => socket.on('close', resolve)) };
      socket.on('error', () => {}).on('data', (bytes) => (peer.heard += bytes));
      await once(socket, 'connect');
      return peer;
    },
  };
}

export function requestHead(headers, token = TOKEN) {
  const lines = ['POST /v1/batches HTTP/1.1', 'host: localhost', 'content-type: application/msgpack'];
  return `${[...lines, `authorization: Bearer ${token}`, ...headers].join('\r\n')}\r\n\r\n`;
}
