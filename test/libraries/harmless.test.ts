// The layers change nothing that a program finds or gets, and what they report is true.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LAYER_OPERATIONS } from '@iofs-ts/probe/layer-operations';
import { built, preloaded } from '../call-sites/support.ts';
import { PYTHON } from '../reports/support.ts';
import { need, REPO } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { callsOf, HDF5, MPICH, MPICH_CC, openMpi, PARALLEL_HDF5, program } from './support.ts';

const LIBRARY = join(REPO, 'packages/cli/dist/libiofs-layers.so');

/** Runs a program with and without the probe, and expects the same output. */
async function compared(argv) {
  const plain = (await succeed(argv, { cwd: scratch() })).stdout;
  const run = await preloaded(['sh', '-c', 'exec "$@" >output', 'sh', ...argv]);
  expect(readFileSync(join(run.cwd, 'output'), 'utf8')).toBe(plain);
  return { ...run, plain };
}

async function symbolsOf(library, ...flags) {
  const { stdout } = await succeed(['nm', '--format=just-symbols', '--without-symbol-versions', ...flags, library]);
  return stdout.trim().split('\n');
}

describe('exports', () => {
  test('each is a function that the oldest and the newest libraries at hand all have', async (context) => {
    const mpi = ['/usr/lib/x86_64-linux-gnu/libmpi.so', `${MPICH}/lib/libmpi.so`];
    const hdf5 = Object.values(HDF5).map(({ directory }) => `${directory}/libhdf5.so`);
    need(context, 'nm', ...mpi, ...hdf5);
    const exported = await symbolsOf(LIBRARY, '-D', '--defined-only');
    const [ofMpi, ofHdf5] = [/^P?MPI_File_/, /^H5/].map((pattern) => exported.filter((name) => pattern.test(name)));
    expect(ofMpi.length + ofHdf5.length).toBe(exported.length);
    for (const library of mpi) expect(await symbolsOf(library, '-D')).toEqual(expect.arrayContaining(ofMpi));
    for (const library of hdf5) expect(await symbolsOf(library, '-D')).toEqual(expect.arrayContaining(ofHdf5));
  });

  test("every function of a layer's row has a wrapper", async (context) => {
    need(context, 'nm');
    const wrapped = (await symbolsOf(LIBRARY, '--defined-only')).map((name) => name.replace(/^wrap_/, ''));
    expect(wrapped).toEqual(expect.arrayContaining([...LAYER_OPERATIONS]));
  });
});

describe('MPI-IO', () => {
  const OPTIONAL = program('optional.c');

  test('MPI 3 has no functions for large counts, and a name means the file that MPI opened', async (context) => {
    need(context, 'mpicc');
    const binary = await built('mpicc -D_GNU_SOURCE', OPTIONAL);
    const romio = await compared([...openMpi('romio321').slice(0, -1), '1', binary, 'UFS:prefixed']);
    expect(romio.plain).toBe('0 0 0\n');
    expect(readFileSync(join(romio.cwd, 'best'), 'utf8')).toBe('abcdefgh');
    expect(callsOf(romio.report)).toEqual({ 'best MPI_File_write_at': [1, 8], 'prefixed MPI_File_write': [1, 4] });

    const ompio = await compared([...openMpi('ompio').slice(0, -1), '1', binary, 'at-12:30']);
    expect(callsOf(ompio.report)).toMatchObject({ 'at-12:30 MPI_File_write': [1, 4] });
  });

  test.for(['-Wl,-z,lazy', '-Wl,-z,now,-z,relro', '-fno-pie -no-pie'])(
    'MPI 4 has them, and they are counted, in a program built with %s',
    async (flags, context) => {
      need(context, MPICH);
      const binary = await built(`${MPICH_CC} -D_GNU_SOURCE ${flags}`, OPTIONAL);
      const { plain, report } = await compared(['env', 'UCX_TLS=self', binary]);
      expect(plain).toBe('0 1 1\n');
      expect(callsOf(report)).toEqual({ 'best MPI_File_write_at': [1, 8] });
    },
  );
});

async function runHdf5(context, { compiler, directory }, name) {
  need(context, directory);
  const { plain, report } = await compared([await built(compiler, program('awkward-datasets.c')), name]);
  return { plain, report, rows: Object.fromEntries(report.layerCalls.map((row) => [row.dataset, row])) };
}

describe.for(Object.entries(HDF5))('HDF5 %s', ([, hdf5]) => {
  test('a virtual dataset keeps the size that the program knows', async (context) => {
    const { plain, rows } = await runHdf5(context, hdf5, 'growing');
    expect(plain).toBe('0 -1\n0 -1\n');
    expect(rows['/view']).toMatchObject({ count: 2, unsized: 2, bytes: 0 });
  });

  test('data of variable length has no size, rather than that of its pointers', async (context) => {
    const { rows } = await runHdf5(context, hdf5, 'variable');
    const unsized = { count: 1, unsized: 1, bytes: 0, small: 0 };
    expect(rows).toMatchObject({ '/sequence': unsized, '/text': unsized, '/nested': unsized });
    expect(rows['/fixed']).toMatchObject({ count: 1, unsized: 0, bytes: 1 });
  });

  test('each call is put down to the file that holds its data', async (context) => {
    const { report } = await runHdf5(context, hdf5, 'names');
    const names = [
      'b.h5 H5Dwrite /link',
      ...['group/inner', 'old', 'unlinked'].map((name) => `a.h5 H5Dwrite /${name}`),
    ];
    expect(callsOf(report)).toEqual(Object.fromEntries(names.map((name) => [name, [1, 16]])));
    expect(report.layerCalls.filter(({ path }) => !existsSync(path))).toEqual([]);
  });
});

test('a chunk of HDF5 2 may be wider than 32 bits', async (context) => {
  const { rows } = await runHdf5(context, HDF5['2.x'], 'wide');
  expect(rows['/wide']).toMatchObject({ bytes: 8, chunkBytes: 2 ** 32, chunking: { chunk: [2 ** 32] } });
});

test('a plugin that is unloaded takes its HDF5 along, and the next one gets its own', async (context) => {
  const builds = [HDF5['1.10'], PARALLEL_HDF5];
  need(context, PYTHON, ...builds.map(({ directory }) => directory));
  const plugins = builds.map(({ compiler }) => built(`${compiler} -shared -fPIC`, program('plugin.c')));
  const script = `import ctypes, _ctypes, sys
for name, path in zip((b'a', b'b'), sys.argv[1:]):
    plugin = ctypes.CDLL(path)
    print(plugin.save(name))
    _ctypes.dlclose(plugin._handle)
    print('libhdf5' in open('/proc/self/maps').read())`;
  const { plain, report } = await compared([PYTHON, '-c', script, ...(await Promise.all(plugins))]);
  expect(plain).toMatch(/^0\nFalse\n0\n/);
  expect(callsOf(report)).toEqual({ 'a H5Dwrite /a': [1, 20], 'b H5Dwrite /b': [1, 20] });
});
