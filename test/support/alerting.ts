// Debian's Prometheus and Alertmanager with the files of deploy/prometheus, and a mail server, all on loopback.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort } from './influx.ts';
import { REPO } from './need.ts';
import { start, until } from './process.ts';
import { scratch } from './scratch.ts';

/** For `need(context, ...ALERTING_NEEDS)`. */
export const ALERTING_NEEDS = ['prometheus', 'prometheus-alertmanager', '/usr/lib/python3/dist-packages/aiosmtpd'];
const LIFETIME_MS = 10 * 60_000;

function startServer(argv) {
  const server = start(argv, { timeoutMs: LIFETIME_MS });
  onTestFinished(async () => {
    server.kill();
    await server.done;
  });
  const when = (what, probe) =>
    until(what, () => {
      if (server.child.exitCode !== null) throw new Error(`${argv[0]} ended: ${server.output.stderr}`);
      return probe();
    });
  return { output: server.output, when };
}

const isReady = (address) =>
  fetch(`http://${address}/-/ready`).then(
    (reply) => reply.ok,
    () => false,
  );

/**
 * Scrapes the `collectors` (their URLs) with the site's `token`, and stops when the test ends. Only the addresses in the
 * shipped files are changed, unless `hurry` cuts their waits to a second.
 * `mails` is what has arrived so far, as `{ to: [address], subject, types, text }`.
 */
export async function startAlerting({ collectors, token, hurry = false }) {
  const directory = scratch();
  cpSync(join(REPO, 'deploy/prometheus'), directory, { recursive: true });
  writeFileSync(join(directory, 'iofs.token'), `${token}\n`, { mode: 0o600 });
  const edit = (name, replacements = {}) => {
    let text = readFileSync(join(directory, name), 'utf8');
    for (const [from, to] of Object.entries(replacements)) {
      // An address that stayed would send the test's traffic to whatever listens there.
      if (!text.includes(from)) throw new Error(`${name} has no ${from}`);
      text = text.replaceAll(from, to);
    }
    if (hurry) text = text.replace(/^( +(?:for|(?:scrape_|group_)?interval|group_wait)): \w+$/gm, '$1: 1s');
    writeFileSync(join(directory, name), text);
    return join(directory, name);
  };

  const mailbox = startServer(['/usr/bin/python3', join(REPO, 'test/support/mailbox.py')]);
  const lines = () => mailbox.output.stdout.split('\n').slice(0, -1);
  const mailPort = await mailbox.when('the mail server', () => lines()[0]);

  const managerAddress = `127.0.0.1:${await freePort()}`;
  const manager = startServer([
    'prometheus-alertmanager',
    `--config.file=${edit('alertmanager.yml', { "'localhost:25'": `'127.0.0.1:${mailPort}'` })}`,
    `--storage.path=${directory}/alertmanager`,
    `--web.listen-address=${managerAddress}`,
    '--cluster.listen-address=',
  ]);
  await manager.when('Alertmanager', () => isReady(managerAddress));

  const address = `127.0.0.1:${await freePort()}`;
  const targets = collectors.map((url) => `'${new URL(url).host}'`).join(', ');
  edit('iofs-rules.yml');
  const prometheus = startServer([
    'prometheus',
    `--config.file=${edit('prometheus.yml', { "'localhost:9093'": `'${managerAddress}'`, "'localhost:8471'": targets })}`,
    `--storage.tsdb.path=${directory}/prometheus`,
    `--web.listen-address=${address}`,
  ]);
  await prometheus.when('Prometheus', () => isReady(address));

  return {
    get mails() {
      return lines()
        .slice(1)
        .map((line) => JSON.parse(line));
    },
    /** The samples of a PromQL expression now, as `{ labels, value }`. */
    async query(expression) {
      const reply = await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query: expression })}`);
      const { data, error } = await reply.json();
      if (error) throw new Error(error);
      return data.result.map(({ metric, value }) => ({ labels: metric, value: Number(value[1]) }));
    },
    log: () => manager.output.stderr + prometheus.output.stderr,
  };
}
