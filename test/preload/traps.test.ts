// Programs that a library inside them could harm, or lose count of. Each checks itself, and writes each byte once.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { missing, need, REPO } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { makeScratch } from '../support/scratch.ts';
import { bytesWritten, compiler, filesOf, preloaded, sizesOnDisk, stage } from './support.ts';

const sysroot = (name) => `/var/cache/iofs-ci/${name}/x86_64-conda-linux-gnu/sysroot`;
const SYSROOT = sysroot('sysroot');
const FOR_OLD_GLIBC = [`--sysroot=${SYSROOT}`, `-B${SYSROOT}/usr/lib64`, `-L${SYSROOT}/lib64`, '-ldl'];
const compile = compiler();
const writers = ({ processes }) => processes.filter(({ write }) => write.count > 0);

function expectEachByteOnce(place, { report, stderr }, allowed = []) {
  expect(stderr).toBe('');
  expect(Object.keys(sizesOnDisk(place))).not.toEqual([]);
  expect(report.unseen.filter(({ command }) => !allowed.includes(command))).toEqual([]);
  expect(bytesWritten(place, report)).toEqual(sizesOnDisk(place));
}

const TRAPS = {
  signals: ['a handler writes, on a small stack, while a hook runs'],
  jumps: ['a handler jumps out of a hook'],
  cancel: ['a thread is cancelled in a blocked call'],
  vforks: [
    'vfork and posix_spawn change nothing of the parent, also where exec fails',
    (report) => expect(new Set(writers(report).map(({ write }) => write.count))).toEqual(new Set([8, 3, 4])),
  ],
  forks: [
    'fork and each kind of clone make a process of their own',
    (report) => expect(writers(report).map(({ write }) => write.count)).toHaveLength(5),
  ],
  ends: ['_exit, SIGKILL, exec and the last flush lose nothing'],
  duplicates: ['duplicated, moved and passed descriptors have the right file and offset'],
  climbs: ['a name stays right after many steps down and up again'],
  closes_all: ['the probe holds no descriptor'],
  errors: [
    'errno, dlerror and bad pointers are as without it',
    ({ operations }) => expect([operations.read.errors, operations.open.errors]).toEqual([1, 1]),
  ],
  streams: ['stdio is counted, wide and reopened too'],
  variants: [
    'vectors, sendfile and syscall count',
    ({ operations }) => expect([operations.read.count, operations.write.count]).toEqual([6, 5]),
  ],
};

function describeTraps({ wrap = (argv) => argv, allowed = [], flags = [], needs = [] }) {
  test.for(Object.entries(TRAPS).map(([name, [title, check]]) => ({ name, title, check })))(
    '$title',
    async ({ name, check }, context) => {
      need(context, 'cc', ...allowed, ...needs);
      const place = stage();
      const result = await preloaded(place, wrap([await compile('traps.c', flags), name]));
      expectEachByteOnce(place, result, allowed);
      // A wrong offset would show as bytes that were written twice.
      expect(result.report.files.filter(({ write }) => write.rewrittenBytes !== 0)).toEqual([]);
      check?.(result.report);
    },
  );
}

describe('the probe', () => {
  describeTraps({});
});

describe.each([
  ['2.28', SYSROOT],
  ['2.39', sysroot('sysroot239')],
])('the same probe on glibc %s', (_, root) => {
  // The second directory has libgcc_s, which cancelling a thread loads.
  const path = `${root}/lib64:${SYSROOT}/../../lib`;
  const loader = `-Wl,--dynamic-linker=${root}/lib64/ld-linux-x86-64.so.2,--disable-new-dtags,-rpath,${path}`;
  describeTraps({ flags: [...FOR_OLD_GLIBC, loader], needs: [SYSROOT, root] });
});

describe('the probe under ASan and UBSan', () => {
  let script;
  beforeAll(async () => {
    if (missing('cc')) return undefined;
    const { path, remove } = makeScratch();
    const env = { CFLAGS: '-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all' };
    await succeed(['node', join(REPO, 'packages/probe/build.js'), path], { env });
    const runtime = (await succeed(['cc', '-print-file-name=libasan.so'])).stdout.trim();
    const probe = join(path, 'libiofs.so');
    // A static shell, in which the usual probe cannot put itself back.
    script = `ASAN_OPTIONS=detect_leaks=0 IOFS_PROBE=\${IOFS_PROBE%%:/*}:${probe} LD_PRELOAD=${runtime}:${probe} exec "$@"`;
    return remove;
  });
  describeTraps({ wrap: (argv) => ['busybox', 'sh', '-c', script, 'sh', ...argv], allowed: ['busybox'] });
});

test.for([
  { title: 'fortified', flags: ['-D_FORTIFY_SOURCE=2'], symbol: '__read_chk' },
  { title: 'with 64-bit offsets', flags: ['-D_FILE_OFFSET_BITS=64', '-D_FORTIFY_SOURCE=2'], symbol: '__open64_2' },
  {
    title: 'for glibc 2.28',
    flags: FOR_OLD_GLIBC,
    symbol: '__xstat',
    needs: [SYSROOT],
  },
  { title: 'with AddressSanitizer', flags: ['-fsanitize=address'], symbol: '__asan_init' },
])('a program that was built $title has the same counts', async ({ flags, symbol, needs = [] }, context) => {
  need(context, 'cc', ...needs);
  const [place, program] = [stage(), await compile('traps.c', flags)];
  expect(readFileSync(program).includes(symbol)).toBe(true);
  const result = await preloaded(place, [program, 'variants'], { env: { LSAN_OPTIONS: 'detect_leaks=0' } });
  expectEachByteOnce(place, result);
  const { read, getattr, open } = result.report.operations;
  expect([read.count, read.bytes, getattr.count, open.count]).toEqual([6, 600, 4, 3]);
});

test.for(['before', 'after'])('another preloaded library works too, %s the probe', async (order, context) => {
  need(context, 'cc');
  const [place, library] = [stage(), await compile('neighbour.c', ['-shared', '-fPIC'])];
  const list = order === 'before' ? `${library}:$LD_PRELOAD` : `$LD_PRELOAD ${library}`;
  const script = `LD_PRELOAD="${list}" exec env -u IOFS_PROBE ${await compile('traps.c')} to_stdout >out`;
  const { report, stderr } = await preloaded(place, ['sh', '-c', script]);
  expect(stderr).toBe('the neighbour saw 4 writes\n');
  expect(bytesWritten(place, report)).toEqual({ early: 10, out: 40 });
  expect(report.unseen).toEqual([]);
});

test('threads and processes by the thousand, with /dev/shm full', async (context) => {
  need(context, 'cc', 'root');
  const place = stage();
  const script = 'mount -t tmpfs -o size=4k none /dev/shm && head -c 4096 /dev/zero >/dev/shm/full && exec "$@"';
  const argv = ['unshare', '--mount', 'sh', '-c', script, 'sh', await compile('traps.c'), 'thousands'];
  const result = await preloaded(place, argv);
  expectEachByteOnce(place, result);
  expect(result.report.operations.write.count).toBe(4500 * 20);
});

test('files too deep to be named still count', async (context) => {
  need(context, 'cc');
  const { report } = await preloaded(stage(), [await compile('traps.c'), 'deep'], { flags: [] });
  expect(report.operations).toMatchObject({ write: { count: 30 }, create: { count: 30 }, mkdir: { count: 30 } });
  expect(report.files.filter(({ write }) => write.count > 0).length).toBeGreaterThan(15);
});

test('a write of 32 MiB is one write', async () => {
  const place = stage();
  const { report } = await preloaded(place, ['dd', 'if=/dev/zero', 'of=large', 'bs=32M', 'count=1', 'status=none']);
  expect(filesOf(place, report).large.write).toMatchObject({ count: 1, bytes: 32 << 20 });
});

test('an fwrite of 3 GiB is the two writes that the kernel makes of it', async (context) => {
  need(context, 'cc', 'root');
  const { report } = await preloaded(stage(), [await compile('traps.c'), 'gigabytes']);
  expect([report.operations.write, report.unseen]).toMatchObject([{ count: 2, bytes: 3 * 2 ** 30 }, []]);
});

test("a program's own shared memory is not taken for a ring", async (context) => {
  need(context, 'cc', 'root');
  const { report, stderr } = await preloaded(stage(), [await compile('traps.c'), 'same_ids']);
  expect([stderr, report.unseen]).toMatchObject(['', [{ reason: 'container' }]]);
});

test('valgrind finds nothing to say of the probe', async (context) => {
  need(context, 'cc', 'valgrind');
  const { stderr } = await preloaded(stage(), ['valgrind', '--quiet', await compile('traps.c'), 'memory_stream']);
  expect(stderr).toBe('');
});

test("ldd lists only the program's libraries", async () => {
  const { stdout, report } = await preloaded(stage(), ['ldd', '/bin/true']);
  expect(stdout).toContain('libc.so');
  expect(stdout).not.toContain('libiofs');
  expect(report.unseen).toEqual([]);
});
