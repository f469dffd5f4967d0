// The tarball's main job, as an ordinary user, with each engine, on the oldest and newest Node and on RHEL 8's glibc.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { ENGINES } from '@iofs-ts/core/batch';
import { startCollector, TOKEN } from '../collector/support.ts';
import { missing, need } from '../support/need.ts';
import { run, succeed, until } from '../support/process.ts';
import { makeScratch, scratch } from '../support/scratch.ts';
import { snapshot } from '../support/snapshot.ts';
import { asUser, USER } from '../support/user.ts';
import { buildJob, nodeOf, nodeOnOldGlibc, SYSROOT } from './runtimes.ts';

const NEEDS = ['root', 'fuse', 'git', 'npm', 'gcc', SYSROOT];
const PACKING_MS = 600_000;
const CALLS = { count: 2000, bytes: 2000 * 512 };
const VERSIONS = 'process.version + " " + process.report.getReport().header.glibcVersionRuntime';

const { path: root, remove } = makeScratch();
const iofs = join(root, 'bin/iofs');

beforeAll(async () => {
  if (missing(...NEEDS)) return;
  const source = join(root, 'source');
  await snapshot(source);
  const options = { env: { npm_config_prefer_offline: 'true', IOFS_SYSROOT: SYSROOT }, timeoutMs: PACKING_MS };
  await succeed(['npm', 'pack', '--pack-destination', root], { ...options, cwd: source });
  // Nothing but the tarball may be at hand.
  await succeed(['rm', '-rf', source], options);
  const tarball = join(root, readdirSync(root)[0]);
  await succeed(['npm', 'install', '--global', '--offline', '--prefix', root, tarball], { ...options, cwd: root });
}, 2 * PACKING_MS);
afterAll(remove);

describe.each([
  { name: 'Node 20', major: 20, oldGlibc: false },
  { name: 'Node 26', major: 26, oldGlibc: false },
  { name: 'Node 20 and glibc 2.28', major: 20, oldGlibc: true },
  { name: 'Node 26 and glibc 2.28', major: 26, oldGlibc: true },
])('on $name', { timeout: 180_000 }, ({ major, oldGlibc }) => {
  beforeEach((context) => need(context, ...NEEDS, nodeOf(major), ...(oldGlibc ? ['patchelf'] : [])));

  test.each(ENGINES)('%s counts a job, reports on it and delivers it', async (engine) => {
    const [tools, home] = [scratch(), scratch()];
    const node = oldGlibc ? await nodeOnOldGlibc(major, tools) : nodeOf(major);
    const job = await buildJob(tools, oldGlibc);
    const [version, glibc] = (await succeed([node, '-p', VERSIONS])).stdout.trim().split(' ');
    expect(version).toMatch(new RegExp(`^v${major}\\.`));
    if (oldGlibc) expect(glibc).toBe('2.28');

    const env = { IOFS_NODE: node, IOFS_TOKEN: TOKEN };
    const collector = await startCollector(scratch(), [], { command: iofs, env });
    await succeed(['chown', `${USER.uid}:${USER.gid}`, home]);
    const asTheUser = (...words) => run(asUser([iofs, ...words], home), { cwd: home, env, timeoutMs: 120_000 });
    const flags = ['--engine', engine, '-o', 'job.iofs', '--collector', collector.url, '--drain-time', '60'];
    const ran = await asTheUser('run', ...flags, '--', job);
    expect(ran, ran.stderr).toMatchObject({ code: 3, stdout: `glibc ${glibc}, ${CALLS.bytes} bytes\n` });
    expect(ran.stderr).toContain('2,000 calls');
    // Such as of a deprecation, which would end up in the job's log.
    expect(ran.stderr).not.toMatch(/\(node:\d+\)/);

    const reported = await asTheUser('report', 'job.iofs', '--json');
    const summary = { complete: true, engine, lostEvents: 0, operations: { read: CALLS, write: CALLS } };
    expect(JSON.parse(reported.stdout)).toMatchObject(summary);
    expect(await asTheUser('report', 'job.iofs', '--html', 'job.html')).toMatchObject({ code: 0 });
    expect(readFileSync(join(home, 'job.html'), 'utf8')).toContain(join(home, 'data'));

    const get = (path) => fetch(collector.url + path, { headers: { authorization: `Bearer ${TOKEN}` } });
    await until(
      "the collector's report",
      async () => {
        const [stored] = (await (await get('/v1/jobs')).json()).jobs;
        return stored && (await (await get(`/jobs/${stored.id}`)).text()).includes(join(home, 'data'));
      },
      120_000,
    );
  });
});
