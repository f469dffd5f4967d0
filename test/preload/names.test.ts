// A file is named by where it was at the moment of the call, whatever becomes of the links and directories on the way.
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeEach, expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { filesOf, preloaded, stage } from './support.ts';

const USE = `import os
top = os.path.dirname(os.getcwd())
def use(path, **where):
    fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, **where)
    os.write(fd, b"x"), os.close(fd), os.stat(path, **where), os.unlink(path, **where)
`;

/** By file: how often it was used, if each of the four calls of `use` was counted on it. */
async function uses(script, wrap = []) {
  const place = stage();
  const { report } = await preloaded(place, [...wrap, 'python3', '-S', '-c', USE + script]);
  const used = Object.entries(filesOf(place, report)).filter(([, { write }]) => write.count > 0);
  const each = ({ write, calls }) =>
    new Set([write, calls.create, calls.getattr, calls.unlink].map((row) => row?.count));
  return Object.fromEntries(used.map(([path, file]) => [path, [...each(file)]]));
}

beforeEach((context) => need(context, 'python3'));

test('a link that lives for one task, and leads elsewhere the next time', async () => {
  const script = `for i in range(200):
    os.symlink(os.path.abspath("sub" if i % 4 else "."), top + "/link"), use(top + "/link/f"), os.unlink(top + "/link")`;
  expect(await uses(script)).toEqual({ f: [50], 'sub/f': [150] });
});

test('a directory that gives way to a link, and a link that is replaced by a rename', async () => {
  const script = `os.mkdir("d"), use("d/f"), os.rmdir("d"), os.symlink("sub", "d"), use("d/f")
os.symlink(".", "new"), os.rename("new", "d"), use("d/f")`;
  expect(await uses(script)).toEqual({ 'd/f': [1], 'sub/f': [1], f: [1] });
});

test('a working directory, and an open one, that are moved into the watched directory', async () => {
  const script = `data = os.getcwd()
os.mkdir(top + "/stage"), os.chdir(top + "/stage"), use("before")
fd = os.open(".", os.O_RDONLY)
os.rename(top + "/stage", data + "/run"), use("f"), use("g", dir_fd=fd)`;
  expect(await uses(script)).toEqual({ 'run/f': [1], 'run/g': [1] });
});

test('a link in a system directory, and one in /proc that follows the process', async (context) => {
  need(context, 'root');
  const mount = 'mount -t tmpfs none /var/spool && ln -s "$PWD" /var/spool/app && exec "$@"';
  const script = 'use("/var/spool/app/f"), use("/proc/self/cwd/g"), os.chdir("sub"), use("/proc/self/cwd/g")';
  expect(await uses(script, ['unshare', '--mount', 'sh', '-c', mount, 'sh'])).toEqual({ f: [1], g: [1], 'sub/g': [1] });
});

test('any way through links and dots ends where the kernel finds it', async () => {
  const place = stage();
  const { data } = place;
  for (const directory of ['a/a/a', 'a/b', 'b/a']) mkdirSync(join(data, directory), { recursive: true });
  const links = { up: '.', 'a/up': '../b/a', 'b/up': join(data, 'a/a'), 'a/a/b': '../up/..', 'b/b': 'b' };
  for (const [link, target] of Object.entries(links)) symlinkSync(target, join(data, link));
  const parts = fc.array(fc.constantFrom('a', 'b', 'up', '..', '.', ''), { maxLength: 6 });
  const cases = fc.sample(fc.tuple(fc.constantFrom(data, '.'), parts), 2000).flatMap(([start, rest], index) => {
    const way = [start, ...rest].join('/');
    try {
      const real = join(realpathSync.native([data, ...rest].join('/')), `file${index}`);
      return real.startsWith(`${data}/`) ? { path: `${way}/file${index}`, real } : [];
    } catch {
      return [];
    }
  });
  const list = join(place.top, 'list');
  writeFileSync(list, cases.map(({ path }) => path).join('\n'));
  const script = 'import os, sys\nfor path in open(sys.argv[1]).read().split(): os.mkfifo(path)';
  const { report } = await preloaded(place, ['python3', '-S', '-c', script, list]);
  const named = report.files.filter(({ calls }) => calls.mknod).map(({ path }) => path);
  expect(cases.length).toBeGreaterThan(500);
  expect(new Set(named)).toEqual(new Set(cases.map(({ real }) => real)));
});
