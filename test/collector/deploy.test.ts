// What can be checked of deploy/collector with neither Docker nor a running systemd, and of its page in the manual.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { REFUSAL_CODES, Refusal } from '@iofs-ts/collector/refusal';
import { payloads } from '../../packages/delivery/test/support/batches.ts';
import { need, REPO } from '../support/need.ts';
import { succeed, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { profileFile, push, startCollector, TOKEN } from './support.ts';

const DEPLOY = join(REPO, 'deploy/collector');
const read = (name) => readFileSync(join(DEPLOY, name), 'utf8');
const found = (text, pattern) => new Set([...text.matchAll(pattern)].map((match) => match[1]));

test('the unit passes systemd-analyze verify, and its exposure is rated 2.0 of 10 at most', async (context) => {
  need(context, 'systemd-analyze');
  const unit = join(DEPLOY, 'iofs-collector.service');
  const { stdout, stderr } = await succeed(['systemd-analyze', '--man=no', 'verify', unit]);
  expect(stdout + stderr).not.toContain('iofs');
  await succeed(['systemd-analyze', 'security', '--offline=true', '--threshold=20', unit]);
});

test('the files that the image holds are enough to take a job and show its report', async () => {
  const root = scratch();
  for (const [, from, to] of read('Dockerfile').matchAll(/^COPY --from=build \/src\/(\S+) (\S+)$/gm)) {
    cpSync(join(REPO, from), join(root, to, to.endsWith('/') ? from : ''), { recursive: true });
  }
  const { url } = await startCollector(scratch(), [], { command: join(root, 'opt/iofs/packages/cli/bin/iofs') });
  expect((await push(profileFile(payloads(0, 3)), url)).code).toBe(0);
  const get = (path) => fetch(url + path, { headers: { authorization: `Bearer ${TOKEN}` } });
  const job = await until('the job', async () => (await (await get('/v1/jobs')).json()).jobs[0]);
  expect((await get(`/jobs/${job.id}`)).status).toBe(200);
});

test('the compose file needs just the variables of .env.example, and no secret has a default', () => {
  const [compose, example] = [read('compose.yaml'), read('.env.example')];
  expect(found(compose, /\$\{(\w+)/g)).toEqual(found(example, /^(\w+)=/gm));
  const secrets = found(example, /^(\w+(?:PASSWORD|TOKEN))=/gm);
  expect([found(example, /^(\w+)=$/gm), found(compose, /\$\{(\w+):\?/g)]).toEqual([secrets, secrets]);
});

test('the manual lists every answer and every metric', async () => {
  const manual = readFileSync(join(REPO, 'docs/collector.md'), 'utf8');
  for (const code of REFUSAL_CODES) expect(manual).toContain(`| ${new Refusal(code, '').status} | \`${code}\` |`);
  const { url } = await startCollector(scratch());
  const metrics = found(await (await fetch(`${url}/metrics`)).text(), /^iofs_collector_(\w+)/gm);
  const section = manual.split('\n## Watching it\n')[1].split('\n## ')[0];
  expect([...metrics].filter((name) => !section.includes(`\`${name}\``))).toEqual([]);
  expect(metrics.size).toBeGreaterThan(10);
});
