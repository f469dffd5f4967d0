// The network filesystems that other tests stand on: two real clients, a delay, a true count, and nothing left behind.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { need, REPO } from '../support/need.ts';
import { NETWORK_FS_NEEDS, startNetworkFs } from '../support/network-fs.ts';
import { run, start, until } from '../support/process.ts';
import { mountsUnder, scratch } from '../support/scratch.ts';

const WITH = join(REPO, 'test/support/network-fs/with');

test('a second client sees the files, and each request is delayed and counted', async (context) => {
  need(context, ...NETWORK_FS_NEEDS.moosefs);
  const moosefs = await startNetworkFs('moosefs');
  onTestFinished(() => moosefs.stop());
  writeFileSync(join(moosefs.path, 'file'), 'data');
  expect(readFileSync(join(moosefs.otherPath, 'file'), 'utf8')).toBe('data');

  moosefs.setDelay(10_000);
  const [requests, startMs] = [moosefs.requests(), performance.now()];
  for (let n = 0; n < 20; n++) mkdirSync(join(moosefs.path, String(n)));
  expect(moosefs.requests() - requests).toBeGreaterThanOrEqual(20);
  expect(performance.now() - startMs).toBeGreaterThan(200);

  await moosefs.stop();
  expect(existsSync(moosefs.path)).toBe(false);
});

test('SIGKILL ends the clients, and the next run removes their mounts', async (context) => {
  need(context, ...NETWORK_FS_NEEDS.moosefs);
  const env = { TMPDIR: scratch() };
  const killed = start([WITH, 'moosefs', '0', 'sh', '-c', 'echo "$NETWORK_FS"; exec sleep 100'], { env });
  const root = await until('the mounts', () => killed.output.stdout.trim());
  killed.kill();
  await killed.done;
  await until('a dead mount', async () => (await run(['ls', join(root, 'a')])).stderr.includes('not connected'));

  expect(await run([WITH, 'moosefs', '0', 'sh', '-c', 'exit 7'], { env })).toMatchObject({ code: 7 });
  expect([mountsUnder(env.TMPDIR), readdirSync(env.TMPDIR)]).toEqual([[], []]);
});
