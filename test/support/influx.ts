// A real InfluxDB 1.x with authentication on, in a temporary directory.
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { run, start, until } from './process.ts';
import { makeScratch } from './scratch.ts';

const USERNAME = 'admin';
// The characters that a config file, a URL or a header could trip over.
const PASSWORD = 'p#ss=w&rd:1';
const LIFETIME_MS = 20 * 60_000;

// Runs where the server is, for a server in a network namespace.
const REMOTE_FETCH = `
  const [url, init] = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));
  fetch(url, init).then(async (reply) => console.log(JSON.stringify([reply.status, await reply.text()])));`;

/** A loopback port that was free a moment ago, below the range that the kernel hands to clients. */
export async function freePort() {
  for (;;) {
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    const server = createServer();
    const free = await new Promise((resolve) => {
      server.once('error', () => resolve(false)).listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
    });
    if (free) return port;
  }
}

function configuration(directory, address, backupPort, http) {
  return `reporting-enabled = false
bind-address = "127.0.0.1:${backupPort}"
[meta]
dir = "${directory}/meta"
[data]
dir = "${directory}/data"
wal-dir = "${directory}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "${address}"
auth-enabled = true
log-enabled = false
${http}
`;
}

/**
 * Starts a server with an administrator and the database `iofs`. Call `remove()` when done.
 * `prefix` runs it in a network namespace (`['ip', 'netns', 'exec', name]`), listening on `host` there.
 * `http` adds lines to the `[http]` section.
 */
export async function startInflux({ prefix = [], host = '127.0.0.1', http = '' } = {}) {
  const directory = makeScratch();
  const address = `${host}:${await freePort()}`;
  const url = `http://${address}`;
  const configPath = join(directory.path, 'influxdb.conf');
  writeFileSync(configPath, configuration(directory.path, address, await freePort(), http));
  const authorization = `Basic ${btoa(`${USERNAME}:${PASSWORD}`)}`;
  let server;

  async function post(path, body, type = 'application/x-www-form-urlencoded') {
    const init = { method: 'POST', body, headers: { authorization, 'content-type': type, connection: 'close' } };
    if (prefix.length === 0) {
      const reply = await fetch(url + path, init);
      return [reply.status, await reply.text()];
    }
    const input = JSON.stringify([url + path, init]);
    return JSON.parse((await run([...prefix, process.execPath, '-e', REMOTE_FETCH], { input })).stdout);
  }

  const influx = {
    url,
    username: USERNAME,
    password: PASSWORD,
    database: 'iofs',

    /** The flags that make iofs write here. */
    flags: (database = 'iofs') => [
      `--in-server=${url}`,
      `--in-db=${database}`,
      `--in-username=${USERNAME}`,
      `--in-password=${PASSWORD}`,
    ],

    /** The rows of every series, each with its tags. Times are RFC 3339 text. */
    async query(statement, database = 'iofs') {
      const [status, text] = await post('/query', new URLSearchParams({ db: database, q: statement }).toString());
      const results = status === 200 ? JSON.parse(text).results : [{ error: text }];
      const failed = results.find((result) => result.error);
      if (failed) throw new Error(`${statement}: ${failed.error}`);
      return results
        .flatMap((result) => result.series ?? [])
        .flatMap(({ tags, columns, values = [] }) =>
          values.map((row) => ({ ...tags, ...Object.fromEntries(columns.map((name, at) => [name, row[at]])) })),
        );
    },

    /** 0 where there is no such point or database yet. */
    async sum(measurement, field, where = '', database = 'iofs') {
      const statement = `SELECT sum("${field}") FROM ${measurement} ${where && `WHERE ${where}`}`;
      const rows = await influx.query(statement, database).catch((error) => {
        if (error.message.includes('database not found')) return [];
        throw error;
      });
      return rows[0]?.sum ?? 0;
    },

    async write(lines, database = 'iofs') {
      const [status, text] = await post(`/write?db=${encodeURIComponent(database)}`, lines, 'text/plain');
      if (status !== 204) throw new Error(`InfluxDB answered ${status}: ${text}`);
    },

    /** Starts it again, on the same port and data. */
    async start() {
      server = start([...prefix, 'influxd', '-config', configPath], { timeoutMs: LIFETIME_MS });
      await until('InfluxDB to start', () => {
        if (server.child.exitCode !== null) throw new Error(`influxd ended:\n${server.output.stderr}`);
        return post('/query', 'q=SHOW+DATABASES').catch(() => false);
      });
    },

    async stop(signal = 'SIGTERM') {
      server.kill(signal);
      await server.done;
    },

    async remove() {
      await influx.stop('SIGKILL');
      directory.remove();
    },
  };

  try {
    await influx.start();
    await influx.query(`CREATE USER ${USERNAME} WITH PASSWORD '${PASSWORD}' WITH ALL PRIVILEGES`);
    await influx.query('CREATE DATABASE iofs');
  } catch (error) {
    await influx.remove();
    throw error;
  }
  return influx;
}
