// The walk of the stack and the layers' wrappers, under the sanitizers and on the oldest glibc.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { built, marked, preloaded, program as siteProgram } from '../call-sites/support.ts';
import { PYTHON } from '../reports/support.ts';
import { SYSROOT } from '../runtimes/runtimes.ts';
import { need, REPO } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { callsOf, MPICH, MPICH_CC, program } from './support.ts';

const MPIIO = program('mpiio.c');

test('under ASan and UBSan', async (context) => {
  need(context, 'gcc', 'busybox', MPICH, '/usr/lib/python3/dist-packages/h5py');
  const directory = scratch();
  const env = { CFLAGS: '-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all' };
  await succeed(['node', join(REPO, 'packages/probe/build.js'), directory], { env });
  const runtime = (await succeed(['gcc', '-print-file-name=libasan.so'])).stdout.trim();
  const [probe, layers] = ['libiofs.so', 'libiofs-layers.so'].map((name) => join(directory, name));
  // A static shell, in which the usual probe cannot put itself back.
  const script = `export ASAN_OPTIONS=detect_leaks=0 IOFS_PROBE=\${IOFS_PROBE%%:/*}:${probe} UCX_TLS=self
    export LD_PRELOAD=${runtime}:${probe}:${layers}
    "$0" lying && "$1" independent && "$2" "$3" columns`;
  const [awkward, datasets] = [siteProgram('awkward.c'), program('datasets.py')];
  const programs = [await built('gcc -O2 -g', awkward), await built(`${MPICH_CC} -O2 -g`, MPIIO), PYTHON, datasets];
  const { report, sites, text } = await preloaded(['busybox', 'sh', '-c', script, ...programs]);
  expect(text).not.toMatch(/runtime error|Sanitizer/);
  expect(callsOf(report)).toMatchObject({ 'independent MPI_File_write_at': [2000, 160_000] });
  expect(sites['small-writes']).toMatchObject([marked(awkward, 'put'), marked(MPIIO, 'independent')]);
  expect(sites['partial-chunks']).toMatchObject([marked(datasets, 'columns')]);
});

test('on glibc 2.28, where dlsym is not in libc', async (context) => {
  need(context, 'gcc', MPICH, SYSROOT);
  const old = `${SYSROOT}/lib64`;
  const flags = `--sysroot=${SYSROOT} -B${SYSROOT}/usr/lib64 -L${old} -Wl,--dynamic-linker=${old}/ld-linux-x86-64.so.2`;
  const binary = await built(`${MPICH_CC} -O2 -g ${flags} -Wl,--disable-new-dtags,-rpath,${old}`, MPIIO);
  const { report, sites } = await preloaded(['env', 'UCX_TLS=self', binary, 'independent']);
  expect(callsOf(report)).toEqual({ 'independent MPI_File_write_at': [2000, 160_000] });
  expect(sites['small-writes']).toMatchObject([marked(MPIIO, 'independent')]);
});
