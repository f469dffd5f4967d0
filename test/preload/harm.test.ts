// The rules of packages/probe/README.md: what a program finds is the same with the probe as without it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SYSROOT } from '../runtimes/runtimes.ts';
import { need } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { bytesWritten, compiler, preloaded, sizesOnDisk, stage } from './support.ts';

const compile = compiler();
const NEW_SYSROOT = '/var/cache/iofs-ci/sysroot239/x86_64-conda-linux-gnu/sysroot';
/** As the README states it. */
const MOST_STACK_BYTES = 4096;

/** Runs a case of harm.c without the probe and with it. */
async function bothWays(context, name) {
  need(context, 'cc');
  // Lazy binding would take more stack than the probe does.
  const argv = [await compile('harm.c', ['-ldl', '-Wl,-z,now']), name];
  const [plainPlace, place] = [stage(), stage()];
  for (const { top } of [plainPlace, place]) writeFileSync(join(top, 'script'), 'echo ran >out', { mode: 0o755 });
  const plain = await succeed(argv, { cwd: plainPlace.data });
  const probed = await preloaded(place, argv);
  expect(probed.stderr).toBe('');
  expect(bytesWritten(place, probed.report)).toEqual(sizesOnDisk(place));
  return { plain, probed };
}

test.for(
  [
    ['bad_pointers', 'a pointer that the kernel has not read is not read'],
    ['generations', 'the address space does not grow with each generation of forks'],
    ['many_vforks', "the environments of vfork children do not pile up in their parent's memory"],
    ['busy_forks', 'a fork among busy threads loses and doubles nothing'],
    ['weak_symbols', 'weak symbols and dlsym find no function that is not there'],
    ['old_versions', 'a program that was linked against an old version of a function gets that version'],
  ].map(([name, title]) => ({ name, title })),
)('$title', async ({ name }, context) => {
  const { plain, probed } = await bothWays(context, name);
  expect([probed.stdout, probed.report.unseen]).toEqual([plain.stdout, []]);
});

test("it takes a bounded part of the caller's stack, however large the environment", async (context) => {
  const { plain, probed } = await bothWays(context, 'stack_depth');
  expect(Number(probed.stdout) - Number(plain.stdout)).toBeLessThan(MOST_STACK_BYTES);
});

test('children that Landlock keeps from reading the probe start in silence, and are named', async (context) => {
  const { plain, probed } = await bothWays(context, 'landlock');
  if (plain.stdout) context.skip('this kernel has no Landlock');
  const names = probed.report.unseen.map(({ command, reason }) => `${command}: ${reason}`);
  expect(names.sort()).toEqual(['sh: sandbox', 'true: sandbox']);
});

test("a library's own functions are not taken for libc's or libaio's", async (context) => {
  need(context, 'cc');
  const library = await compile('namesake.c', ['-shared', '-fPIC', '-DLIBRARY']);
  const { stdout, report } = await preloaded(stage(), [await compile('namesake.c', [library])]);
  expect([stdout, report.unseen]).toEqual(['28 3.1 25 2.5 1.5\n'.repeat(2), []]);
});

test('a musl program runs when a static launcher has passed the probe on to it', async (context) => {
  need(context, 'musl-gcc', 'busybox');
  const place = stage();
  const source = `#include <stdio.h>
    int main(void) { return dprintf(1, "%c\\n", fgetc(fopen("input", "r"))) < 0; }`;
  writeFileSync(join(place.top, 'first.c'), source);
  await succeed(['musl-gcc', '-o', 'first', 'first.c'], { cwd: place.top });
  expect(await preloaded(place, ['busybox', 'env', '../first'])).toMatchObject({ stdout: 'x\n', stderr: '' });
});

test('_Fork, pidfd_spawn and openat2 are followed', async (context) => {
  need(context, 'cc', 'busybox', SYSROOT, NEW_SYSROOT);
  const place = stage();
  const [root, script] = [NEW_SYSROOT, join(place.top, 'versions')];
  writeFileSync(script, 'GLIBC_2.43 { global: openat2; };');
  const library = await compile('new-glibc.c', ['-shared', '-fPIC', '-DLIBRARY', `-Wl,--version-script=${script}`]);
  const loader = `-Wl,--dynamic-linker=${root}/lib64/ld-linux-x86-64.so.2,--disable-new-dtags,-rpath,${root}/lib64`;
  // Only the older sysroot has the kernel's headers.
  const flags = [
    library,
    `--sysroot=${root}`,
    `-idirafter${SYSROOT}/usr/include`,
    `-B${root}/usr/lib64`,
    `-L${root}/lib64`,
    `-L${root}/usr/lib64`,
    loader,
  ];
  const { report } = await preloaded(place, [await compile('new-glibc.c', flags)]);
  expect(bytesWritten(place, report)).toEqual({ forked: 3, spawned: 2 });
  expect(report.operations.create.count).toBe(2);
  expect(report.files.filter(({ write }) => write.rewrittenBytes !== 0)).toEqual([]);
  expect(report.unseen).toMatchObject([
    { command: 'busybox', reason: 'static', pid: expect.toSatisfy((pid) => pid > 0) },
  ]);
});

test('a copy that the filesystem makes by itself may exceed 2 GiB', async (context) => {
  need(context, 'cc');
  // No local filesystem does that, so a library behind the probe answers in the kernel's place.
  const place = stage();
  writeFileSync(join(place.top, 'copy.c'), 'long copy_file_range(void) { return 5l << 30; }');
  await succeed(['cc', '-shared', '-fPIC', '-o', 'copy.so', 'copy.c'], { cwd: place.top });
  const { report } = await preloaded(place, [
    'sh',
    '-c',
    'LD_PRELOAD=$LD_PRELOAD:../copy.so "$0" huge_copy',
    await compile('harm.c', ['-ldl', '-Wl,-z,now']),
  ]);
  expect([report.operations.copy, report.unseen]).toMatchObject([{ count: 1, bytes: 5 * 2 ** 30, errors: 0 }, []]);
});
