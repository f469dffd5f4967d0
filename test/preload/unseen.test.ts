// What the probe cannot enter runs as it would, and is named.
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { need } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { bytesWritten, compiler, filesOf, preloaded, stage } from './support.ts';

const compile = compiler();
const namesOf = ({ unseen }) => unseen.map(({ command, reason }) => `${command}: ${reason}`);
const fio = (engine) => ['fio', '--name=x', '--size=64k', '--thread', `--ioengine=${engine}`, '--output=/dev/null'];

const PROGRAMS = [
  { argv: ['busybox', 'true'], unseen: 'busybox: static' },
  { argv: ['influxd', 'version'], unseen: 'influxd: go' },
  { argv: ['/usr/lib32/libc.so.6'], unseen: 'libc.so.6: foreign' },
  { argv: fio('libaio'), unseen: 'fio: aio' },
  { argv: fio('posixaio'), unseen: 'fio: aio' },
  { argv: fio('io_uring'), unseen: 'fio: io_uring' },
];

test.for(PROGRAMS)('$unseen', async ({ argv, unseen }, context) => {
  need(context, argv[0]);
  for (const wrapper of [[], ['sh', '-c', '"$@"; :', 'sh']]) {
    const { report, stderr } = await preloaded(stage(), [...wrapper, ...argv]);
    expect(namesOf(report)).toEqual([unseen]);
    expect(stderr).not.toMatch(/preload|ld\.so/i);
  }
});

test('a musl program, which could not start with the probe', async (context) => {
  need(context, 'musl-gcc');
  const place = stage();
  writeFileSync(join(place.top, 'hello.c'), 'int puts(const char *); int main(void) { puts("hello"); }');
  await succeed(['musl-gcc', '-o', 'hello', 'hello.c'], { cwd: place.top });
  const { report, stdout, stderr } = await preloaded(place, ['env', '../hello']);
  expect([stdout, stderr, namesOf(report)]).toEqual(['hello\n', '', ['hello: foreign']]);
});

test('a script is judged by its interpreter', async (context) => {
  need(context, '/bin/busybox');
  const place = stage();
  writeFileSync(join(place.data, 'job'), '#! /bin/busybox sh\n/usr/bin/cp input copy; :\n', { mode: 0o755 });
  const { report } = await preloaded(place, ['env', './job']);
  expect(namesOf(report)).toEqual(['job: static']);
  expect(filesOf(place, report).copy, 'its children are followed').toBeDefined();
});

test('a container without the libraries', async (context) => {
  need(context, 'root', 'chroot');
  const place = stage();
  const libraries = (await succeed(['ldd', '/bin/true'])).stdout.match(/\/\S+/g);
  for (const file of ['/bin/true', ...libraries]) {
    mkdirSync(join(place.top, 'root', dirname(file)), { recursive: true });
    copyFileSync(file, join(place.top, 'root', file));
  }
  const { report, stderr } = await preloaded(place, ['chroot', '../root', '/bin/true']);
  expect([stderr, namesOf(report)]).toEqual(['', ['true: container']]);
});

test('a child that has an IPC namespace of its own is in a container', async (context) => {
  need(context, 'root');
  const { report, stderr } = await preloaded(stage(), ['unshare', '--ipc', 'cat', 'input']);
  expect([stderr, namesOf(report)]).toEqual(['', ['cat: container']]);
});

test('a program that forbids itself system calls is not killed for those of the probe', async (context) => {
  need(context, 'cc');
  const place = stage();
  const { report } = await preloaded(place, [await compile('traps.c'), 'sandbox']);
  expect([bytesWritten(place, report), namesOf(report)]).toEqual([{ before: 10 }, ['traps: sandbox']]);
});

test('a mapping is listed with its file and length', async (context) => {
  need(context, 'cc');
  const place = stage();
  const { report } = await preloaded(place, [await compile('traps.c'), 'maps']);
  expect(report.mappings).toEqual([{ path: join(place.data, 'input'), count: 1, bytes: 8192, writable: true }]);
});

test('children are followed through an environment that their launcher built', async (context) => {
  need(context, '/usr/bin/python3');
  const place = stage();
  const python = `
import os, subprocess
subprocess.run(["sh", "-c", "echo 12 >run"], env={})
os.waitpid(os.posix_spawnp("sh", ["sh", "-c", "echo 123 >spawn"], {"LD_PRELOAD": "libm.so.6"}), 0)
os.execve(os.open("/bin/sh", os.O_RDONLY), ["sh", "-c", "echo 1234 >fexecve"], {})`;
  const script = 'env -i sh -c "echo 1 >env"; no-such-command 2>/dev/null; ldd /bin/true >/dev/null; exec "$@"';
  const { report } = await preloaded(place, ['sh', '-c', script, 'sh', '/usr/bin/python3', '-c', python]);
  expect([bytesWritten(place, report), report.unseen]).toEqual([{ env: 2, run: 3, spawn: 4, fexecve: 5 }, []]);
});

test('the shell of `system` is named where the program has cleared its own environment', async (context) => {
  need(context, '/usr/bin/python3');
  const python = 'import os; os.environ.clear(); os.system(":")';
  expect(namesOf((await preloaded(stage(), ['/usr/bin/python3', '-c', python])).report)).toEqual(['sh: lost']);
});

test('--watch narrows it, through links and relative paths', async () => {
  const place = stage();
  const outside = join(place.top, 'outside');
  mkdirSync(outside);
  symlinkSync('data', join(place.top, 'link'));
  symlinkSync('../data/through-file', join(outside, 'in'));
  symlinkSync('../outside', join(place.data, 'out'));
  const script = `
    echo 1 >../link/through-directory; echo 12 >../outside/in; echo 123 >out/not-watched; echo 1234 >out/../data/back
    cd ../outside; echo 12345 >also-not; mkdir ../link/made; mv ../link/back ../link/made/moved`;
  const { report } = await preloaded(place, ['sh', '-c', script], { flags: ['--watch', '../link'] });
  expect(bytesWritten(place, report)).toEqual({ 'through-directory': 2, 'through-file': 3, 'made/moved': 5 });
  expect(report.operations.mkdir.count).toBe(1);
});

test("with no --watch it sees all but the system's directories, and one of those if it is named", async () => {
  const place = stage();
  const argv = ['sh', '-c', 'head /etc/passwd /proc/self/stat /usr/../etc/group input >/dev/null; echo >../beside'];
  const used = ({ files }) => files.filter(({ read, write }) => read.count + write.count > 0).map(({ path }) => path);
  const all = await preloaded(place, argv, { flags: [] });
  expect(used(all.report).sort()).toEqual([join(place.top, 'beside'), join(place.data, 'input')]);
  const named = await preloaded(place, argv, { env: { LC_ALL: 'C' }, flags: ['--force', '--watch', '/etc'] });
  expect(used(named.report).sort()).toEqual(['/etc/group', '/etc/passwd']);
});
