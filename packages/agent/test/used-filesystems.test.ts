import { expect, test } from 'vitest';
import { filesystemHolding } from '@iofs-ts/core/filesystems';
import { readMounts } from '@iofs-ts/linux/mountinfo';
import { UsedFilesystems } from '../src/engines/used-filesystems.ts';

/** The root comes after one of its children, as it does under systemd. */
const TABLE = String.raw`
20 21 0:5 / /dev/shm rw - tmpfs shm rw
21 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
22 21 0:30 / /home rw - autofs auto.home rw
23 22 0:31 / /home/ada rw - nfs4 server:/ada rw
24 21 0:32 / /scratch/covered rw - xfs /dev/sdb rw
25 21 0:33 / /scratch rw - lustre 10.0.0.1@tcp:/scratch rw
26 25 0:34 / /scratch/job/my\040data rw - fuse mfs\04310.0.0.1:9421 rw,user_id=0
27 25 0:35 / /scratch/job rw - fuse.iofs /scratch/job rw,user_id=0
28 21 0:36 / /mnt/view rw - fuse.iofs /home/ada/work rw,user_id=0`;

function namesAfter(add) {
  const used = new UsedFilesystems(() => readMounts(TABLE));
  add(used);
  return used
    .list()
    .map((each) => `${each.mountPoint} ${each.type}${each.network ? ' network' : ''}${each.memory ? ' memory' : ''}`);
}

test.for([
  ['/usr/share', ['/ ext4']],
  ['/dev/shm', ['/dev/shm tmpfs memory']],
  ['/home/ada/work', ['/home/ada nfs4 network']],
  ['/home/adam', []],
  ['/scratch/covered/x', ['/scratch lustre network']],
  ['/scratch/job/x', ['/scratch lustre network']],
  ['/mnt/view/x', ['/mnt/view nfs4 network']],
])('the directory %s is on %j', ([directory, expected]) => {
  expect(namesAfter((used) => used.addDirectory(directory))).toEqual(expected);
});

test('a watched tree has the filesystems under the iofs mount, by the names that the program sees', () => {
  expect(namesAfter((used) => used.addTree('/scratch/job', '/scratch/job'))).toEqual([
    '/scratch lustre network',
    '/scratch/job/my data fuse.moosefs network',
  ]);
  expect(namesAfter((used) => used.addTree('/view', '/scratch/job'))).toEqual([
    '/view lustre network',
    '/view/my data fuse.moosefs network',
  ]);
});

test('a path is held by the innermost filesystem, not by one that only begins with the same letters', () => {
  const filesystems = ['/', '/data', '/data/raw'].map((mountPoint) => ({ mountPoint }));
  const holders = ['/database', '/data', '/data/raw/x'].map((path) => filesystemHolding(path, filesystems).mountPoint);
  expect(holders).toEqual(['/', '/data', '/data/raw']);
});

test.for([
  ['are unmounted', 1, true],
  ['stay mounted', 300, false],
])('past the cap a new filesystem is still named, when the earlier ones %s', ([, mounted, keepsScratch]) => {
  const homes = [];
  const used = new UsedFilesystems(() => readMounts([TABLE, ...homes.slice(-Number(mounted))].join('\n')));
  used.addDirectory('/scratch/x');
  for (let at = 0; at < 300; at++) {
    homes.push(`${100 + at} 22 0:${100 + at} / /home/u${at} rw - nfs4 server:/u${at} rw`);
    used.addDirectory(`/home/u${at}/work`);
    used.list();
  }
  const names = used.list().map(({ mountPoint }) => mountPoint);
  expect([names.length, names.at(-1), names.includes('/scratch')]).toEqual([256, '/home/u299', keepsScratch]);
});
