// On a file server, the monitor names the filesystem and sends the server no more than the program would.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { monitored } from '../pipeline/monitored.ts';
import { missing, need } from '../support/need.ts';
import { NETWORK_FS_NEEDS, startNetworkFs } from '../support/network-fs.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { PYTHON } from './stage.ts';

/** The slow calls at the start make the agent add serving threads, which may then take requests out of order. */
const REOPEN = `import os, threading
threads = [threading.Thread(target=lambda n=n: [os.mkdir(f'{n}.{k}') for k in range(5)]) for n in range(8)]
for thread in threads: thread.start()
for thread in threads: thread.join()
for _ in range(1500): file = os.open('config', os.O_RDONLY); os.read(file, 100); os.close(file)`;

/** Habits whose projection from local disk is checked. Each gets a fresh directory. */
const HABITS = {
  'making small files': `for n in range(600): open(str(n), 'w').write('x' * 3000)`,
  'reopening a log': `for n in range(300): open('log', 'a').write('line')`,
  'looking for missing files': `import os\nfor n in range(2000): os.path.exists(f'plugin{n % 100}')`,
};
const NAMES = { moosefs: 'MooseFS', glusterfs: 'GlusterFS' };

describe.for(['moosefs', 'glusterfs'])('%s', (kind) => {
  let network;
  let places = 0;
  const workplace = () => {
    const data = join(network.path, String(places++));
    mkdirSync(data);
    return { data, profile: join(scratch(), 'run.iofs') };
  };
  beforeAll(async () => {
    if (!missing(...NETWORK_FS_NEEDS[kind])) network = await startNetworkFs(kind, { delayUs: 200 });
  });
  afterAll(() => network?.stop());
  beforeEach((context) => need(context, ...NETWORK_FS_NEEDS[kind], PYTHON[0]));

  test.for(['direct', 'fuse-native', 'preload'])('%s names the filesystem', async (engine) => {
    const place = workplace();
    await monitored(place, ['touch', 'file'], { engine });
    const named = [...readProfile(place.profile)].flatMap(({ filesystems = [] }) => filesystems);
    expect(named).toContainEqual({ mountPoint: network.path, type: `fuse.${kind}`, network: true, memory: false });
    expect(named.filter(({ type }) => type === 'fuse.iofs')).toEqual([]);
  });

  // MooseFS answers some of the searches itself, and how many depends on timing.
  const habits = Object.keys(HABITS).filter((habit) => kind !== 'moosefs' || !habit.includes('missing'));
  test.for(habits)('the requests of %s are projected from local disk', async (habit) => {
    const argv = [...PYTHON, '-ISc', HABITS[habit]];
    const { report } = await monitored({ data: scratch(), profile: join(scratch(), 'run.iofs') }, argv, {
      engine: 'preload',
    });
    const { data } = workplace();
    const before = network.requests();
    await succeed(argv, { cwd: data });
    const ratio = report.findings[0].projection.tripsOn[NAMES[kind]] / (network.requests() - before);
    expect(ratio).toBeGreaterThan(1 / 1.5);
    expect(ratio).toBeLessThan(1.5);
  });

  if (kind !== 'glusterfs') return;
  test("direct leaves the reopening of a small file to the client's cache", async () => {
    const place = workplace();
    writeFileSync(join(place.data, 'config'), Buffer.alloc(100));
    const before = network.requests();
    await monitored(place, [...PYTHON, '-Ic', REOPEN]);
    // Making the directories takes some 200 requests. Without the cache, each of the opens would take three.
    expect(network.requests() - before).toBeLessThan(1500);
  });
});
