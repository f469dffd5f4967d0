// A real OpenSearch, from conda-forge, in a temporary directory.
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { start, succeed, until } from '../support/process.ts';
import { makeScratch } from '../support/scratch.ts';
import { USER } from '../support/user.ts';

const PREFIX = '/var/cache/iofs-ci/opensearch';
export const OPENSEARCH = join(PREFIX, 'libexec/opensearch');
export const STARTUP_MS = 400_000;
const LIFETIME_MS = 20 * 60_000;
/** Loading the other modules, and compiling for speed, would take most of the tests' time. */
const MODULES = ['transport-netty4', 'ingest-common', 'lang-painless'];
const JAVA_OPTIONS = '-Xms512m -Xmx512m -XX:TieredStopAtLevel=1';

/** It writes to its home, and the installed one is root's. */
function makeHome(home) {
  for (const name of ['logs', 'modules', 'plugins', 'tmp']) mkdirSync(join(home, name));
  const copied = ['bin', 'config', ...MODULES.map((module) => `modules/${module}`)];
  for (const name of copied) cpSync(join(OPENSEARCH, name), join(home, name), { recursive: true });
  for (const name of ['agent', 'lib']) symlinkSync(join(OPENSEARCH, name), join(home, name));
}

/** Call `remove()` when done. */
export async function startOpenSearch() {
  const directory = makeScratch();
  const home = directory.path;
  makeHome(home);
  const settings = {
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    // A port chosen now could be taken by the time that it listens.
    'http.port': 0,
    'transport.port': 0,
    'node.portsfile': true,
    // On a disk that is nearly full, every index would be made read-only.
    'cluster.routing.allocation.disk.threshold_enabled': false,
  };
  const isRoot = process.getuid() === 0;
  if (isRoot) await succeed(['chown', '-hR', `${USER.uid}:${USER.gid}`, home]);
  // It refuses to run as root.
  const drop = isRoot ? ['setpriv', `--reuid=${USER.uid}`, `--regid=${USER.gid}`, '--clear-groups'] : [];
  const flags = Object.entries(settings).map(([key, value]) => `-E${key}=${value}`);
  const env = {
    OPENSEARCH_JAVA_HOME: join(PREFIX, 'lib/jvm'),
    OPENSEARCH_TMPDIR: join(home, 'tmp'),
    OPENSEARCH_JAVA_OPTS: JAVA_OPTIONS,
  };
  const server = start([...drop, join(home, 'bin/opensearch'), ...flags], { cwd: home, env, timeoutMs: LIFETIME_MS });

  const search = {
    url: '',

    /** Throws unless the answer is a success. */
    async call(method, path, body) {
      const headers = { 'content-type': 'application/json', connection: 'close' };
      const reply = await fetch(search.url + path, { method, headers, body: body && JSON.stringify(body) });
      if (!reply.ok) throw new Error(`${method} ${path}: ${reply.status} ${await reply.text()}`);
      return reply.json();
    },

    /** The number of documents, and the sum of each field. */
    async totals(index, fields) {
      await search.call('POST', `/${index}/_refresh`);
      const aggs = Object.fromEntries(fields.map((field) => [field, { sum: { field } }]));
      const { hits, aggregations } = await search.call('POST', `/${index}/_search`, { size: 0, aggs });
      const sums = fields.map((field) => [field, aggregations[field].value]);
      return { documents: hits.total.value, ...Object.fromEntries(sums) };
    },

    async remove() {
      server.kill();
      await server.done;
      directory.remove();
    },
  };

  const isUp = () => {
    if (server.child.exitCode !== null) throw new Error(`OpenSearch ended:\n${Object.values(server.output).join('')}`);
    const ports = join(home, 'logs/http.ports');
    if (!existsSync(ports)) return false;
    search.url = `http://${readFileSync(ports, 'utf8').trim()}`;
    return search.call('GET', '/_cluster/health?wait_for_status=yellow').catch(() => false);
  };
  await until('OpenSearch to start', isUp, STARTUP_MS).catch(async (error) => {
    await search.remove();
    throw error;
  });
  return search;
}
