// Slips of the hand, and figures that could be misread.
import { existsSync, mkdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { makeAgent, makeRun, writeProfile } from '../../packages/analysis/test/batches.ts';
import { need } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { monitored } from './support.ts';

const READS = [{ op: 'read', count: 10, size: 512 }];
const flat = (text) => text.replaceAll(/\s+/g, ' ');

test.for([
  ['reprot a.iofs --json', 'did you mean `iofs report`?'],
  ['rnu -- true', 'did you mean `iofs run`?'],
  ['calib . -o m.csv', 'did you mean `iofs calibrate`?'],
  ['ls -l a b', 'iofs run -- ls -l a b'],
  ['./app input', 'iofs run -- ./app input'],
  ['-- ./app', 'iofs run -- ./app'],
  ['a.iofs', 'iofs report a.iofs'],
  ['-o p.iofs -- ./app', 'iofs run -o p.iofs -- ./app'],
  ['--watch . run -- ./app', 'iofs run --watch . -- ./app'],
  ['version', 'iofs --version'],
  ['run --html -- ./app', 'The path is missing'],
  ['run -o --quiet ./app', 'The path is missing'],
  ['report --html -', '/dev/stdout'],
])('iofs %s', async ([words, advice]) => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'app'), '#!/bin/sh\n', { mode: 0o755 });
  const { code, stderr } = await run([IOFS, ...words.split(' ')], { cwd });
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(advice) });
});

test('a directory whose name resembles a command is still a mount point', async () => {
  const cwd = scratch();
  mkdirSync(join(cwd, 'reports'));
  expect((await run([IOFS, 'reports', 'absent'], { cwd })).stderr).toContain('absent as the source');
});

test('~ is the home directory after = in every flag', async (context) => {
  need(context, 'fuse');
  const [home, cwd] = [scratch(), scratch()];
  writeFileSync(join(home, 'c.conf'), 'interval = 2\n');
  const iofs = (words) => succeed([IOFS, ...words.split(' ')], { cwd, env: { HOME: home } });
  await iofs('run --config=~/c.conf --watch=~ --output=~/p.iofs --html=~/p.html --csv-rw-path=~/t.csv -- true');
  await iofs(`trace ${home}/t.csv --output=~/t.json`);
  await iofs('collector token add ada --data-dir=~/data');
  expect(['p.iofs', 'p.html', 't.json', 'data'].filter((name) => !existsSync(join(home, name)))).toEqual([]);
  expect(existsSync(join(cwd, '~'))).toBe(false);
});

test('iofs report alone takes the newest profile here, and says so', async () => {
  const cwd = scratch();
  expect(await run([IOFS, 'report'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no profile'),
  });
  for (const [at, command] of ['newer', 'older'].entries()) {
    const path = writeProfile(join(cwd, `${command}.iofs`), makeRun([READS], makeAgent(at, { command })));
    utimesSync(path, 2 - at, 2 - at);
  }
  const { stdout, stderr } = await succeed([IOFS, 'report', '--json'], { cwd });
  expect([JSON.parse(stdout).commands, stderr]).toEqual([['newer'], 'iofs: the newest profile here is newer.iofs\n']);
});

test('iofs top takes no finished job for a running one, and passes over bad files', async () => {
  const cwd = scratch();
  const job = join(cwd, 'iofs-7');
  mkdirSync(job);
  for (const at of [0, 1]) writeProfile(join(cwd, `done${at}.iofs`), makeRun([READS], makeAgent(at)));
  const running = writeProfile(join(job, 'n1.iofs'), makeRun([READS, READS]).slice(0, 1));
  // It stays fresh however slow the machine is.
  for (const path of [running, join(cwd, 'done0.iofs'), join(cwd, 'done1.iofs')]) utimesSync(path, 4e9, 4e9);
  writeFileSync(join(job, 'n2.iofs'), Buffer.alloc(100));
  symlinkSync('gone', join(job, 'latest.iofs'));
  // Other tests have jobs running on this machine, which may be listed too.
  const bare = await run([IOFS, 'top', '--once'], { cwd });
  expect(bare.stderr).not.toContain('done');
  expect(bare.stdout + bare.stderr).toContain('iofs-7');
  const { stdout } = await succeed([IOFS, 'top', '--once', job]);
  expect(flat(stdout)).toMatch(/was left out.* 1 more file was left out.* \/data\/x/);
});

test('iofs push sends what it can of a directory, and fails for the rest', async () => {
  const job = scratch();
  writeProfile(join(job, 'n1.iofs'), makeRun([READS]));
  symlinkSync('gone', join(job, 'n2.iofs'));
  const { code, stderr } = await run([IOFS, 'push', job, '-O', join(scratch(), 'points')]);
  expect([code, flat(stderr)]).toEqual([1, expect.stringMatching(/n2\.iofs was left out.* sent 1 batch/)]);
});

test('sizes that differ are shown as different', async () => {
  const sizes = [343_000, 343_010, 1025 * 1024, 4096];
  const calls = sizes.map((size, at) => ({ op: 'read', count: 20 - at, size }));
  const { stdout } = await succeed([IOFS, 'report', writeProfile(join(scratch(), 'a.iofs'), makeRun([calls]))]);
  expect(flat(stdout)).toContain('20 × 343,000 B, 19 × 343,010 B, 18 × 1,025 KiB, 17 × 4 KiB');
});

test.for([
  ['direct', '2M', 'a call above 1 MiB counts as several'],
  ['fuse-native', '256K', 'a call above 128 KiB counts as several'],
  ['direct', '256K', undefined],
])('%s, writes of %s: it is said where the kernel may have split them', async ([engine, size, words], context) => {
  need(context, 'fuse');
  const { text } = await monitored(
    scratch(),
    ['dd', 'if=/dev/zero', 'of=out', `bs=${size}`, 'count=8'],
    ['--engine', engine],
  );
  expect(/a call above \d+ \w+ counts as several/.exec(flat(text))?.[0]).toBe(words);
});

test('a profile that was copied as text is damaged, not one that has just begun', async () => {
  const path = join(scratch(), 'p.iofs');
  const stored = readFileSync(join(import.meta.dirname, '../../packages/core/test/fixtures/profile-v1.iofs'), 'latin1');
  writeFileSync(path, stored.replaceAll('\n', '\r\n'), 'latin1');
  expect(flat((await succeed([IOFS, 'report', path])).stdout)).toContain(
    'No interval of the profile can be read. ! The profile is damaged',
  );
});
