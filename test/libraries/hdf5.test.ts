import { describe, expect, test } from 'vitest';
import { encodeBatch } from '@iofs-ts/core/codec';
import { readProfile } from '@iofs-ts/core/profile/reader';
import { admit } from '../../packages/collector/src/wire/admit.ts';
import { toDocuments } from '../../packages/delivery/src/points/documents.ts';
import { toLines } from '../../packages/delivery/src/points/line-protocol.ts';
import { built, marked, preloaded } from '../call-sites/support.ts';
import { PYTHON } from '../reports/support.ts';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { callsOf, HDF5, idsOf, openMpi, PARALLEL_HDF5, program } from './support.ts';

const [SLICES, DATASETS] = [program('slices.c'), program('datasets.py')];
const [SERIAL, PARALLEL] = [HDF5['1.10'], PARALLEL_HDF5];

describe('from C', () => {
  test('calls are counted by dataset, also after the library was closed', async (context) => {
    need(context, SERIAL.directory);
    const { report, sites, profile } = await preloaded([await built(SERIAL.compiler, SLICES), '1', 'first', 'second']);
    const calls = ['first', 'second'].flatMap((name) => [
      [`table.h5 H5Dwrite /${name}`, [2000, 160_000]],
      [`table.h5 H5Dread /${name}`, [2, 80_000]],
    ]);
    expect(callsOf(report)).toEqual(Object.fromEntries(calls));
    expect(report.layers).toMatchObject({ hdf5: { read: { count: 4, errors: 2 }, write: { count: 4000, errors: 0 } } });
    expect(sites['small-dataset-accesses']).toMatchObject([marked(SLICES, 'slices')]);

    // A collector takes the sites along, and no database hears of them.
    const batches = [...readProfile(profile)];
    const admitted = batches.flatMap((batch) => admit(encodeBatch(batch), {}, Date.now()));
    expect(Buffer.concat(admitted).toString()).toContain('slices.c');
    const sent = batches.flatMap((batch) => [...toLines(batch), JSON.stringify(toDocuments(batch))]).join('');
    expect(sent).toContain('write');
    expect(sent).not.toContain('slices.c');
  });

  test('linked statically, it has no layer, and its system calls are seen', async (context) => {
    need(context, SERIAL.directory);
    const binary = await built(
      SERIAL.compiler.replace('-lhdf5', '-l:libhdf5.a -l:libsz.so.2 -lz -lm -lcurl -lcrypto'),
      SLICES,
    );
    const { report } = await preloaded([binary, '1', 'table']);
    expect(report.layers).toBeUndefined();
    expect(report.operations.write.bytes).toBeGreaterThan(160_000);
  });

  test('over MPI-IO, the layers are shown over one another', async (context) => {
    need(context, PARALLEL.directory);
    const binary = await built(PARALLEL.compiler, SLICES);
    const [slow, mended] = [
      await preloaded([...openMpi('romio321'), binary, '1', 't']),
      await preloaded([...openMpi('romio321'), binary, '2000', 't']),
    ];
    expect(idsOf(slow.report)).toEqual(['small-dataset-accesses']);
    expect(slow.sites['small-dataset-accesses']).toMatchObject([marked(SLICES, 'slices')]);
    // The few others are HDF5's own records.
    expect((await succeed([IOFS, 'report', slow.profile])).stdout.replace(/\s+/g, ' ')).toMatch(
      /4,000 `H5Dwrite` of 80 B became (4,00\d) independent MPI-IO writes and \1 system calls/,
    );
    expect(idsOf(mended.report)).toEqual([]);
    expect(mended.report.layers.mpiio.collective.write).toMatchObject({ count: 2, bytes: 320_000 });
  });

  test.for(['RTLD_LOCAL', 'RTLD_GLOBAL'])(
    'two copies of it, loaded with %s, each get their calls',
    async (mode, context) => {
      need(context, SERIAL.directory, PARALLEL.directory, PYTHON);
      const build = ({ compiler }) => built(`${compiler} -shared -fPIC`, program('plugin.c'));
      const script = `import ctypes, sys
first, second = (ctypes.CDLL(path, ctypes.${mode}) for path in sys.argv[1:])
sys.exit(first.save(b'a') | second.save(b'b') | first.save(b'c'))`;
      const { report } = await preloaded([PYTHON, '-c', script, await build(SERIAL), await build(PARALLEL)]);
      expect(callsOf(report)).toEqual({ 'a H5Dwrite /a': [1, 20], 'b H5Dwrite /b': [1, 20], 'c H5Dwrite /c': [1, 20] });
    },
  );
});

describe('from Python', () => {
  const run = (context, ...words) => {
    need(context, '/usr/lib/python3/dist-packages/h5py', '/usr/lib/python3/dist-packages/netCDF4');
    return preloaded([PYTHON, DATASETS, ...words]);
  };

  test.for([
    ['h5py', 'rows', 'grid.h5 H5Dwrite /grid/température'],
    ['netCDF-4', 'records', 'grid.nc H5Dwrite /wind'],
  ])('small slices under %s, and their mended twin', async ([, way, name], context) => {
    const [slow, mended] = [await run(context, way), await run(context, `all-${way}`)];
    expect(callsOf(slow.report)).toEqual({ [name]: [2000, 160_000] });
    expect(slow.sites['small-dataset-accesses']).toMatchObject([marked(DATASETS, way)]);
    expect(callsOf(mended.report)).toEqual({ [name]: [1, 160_000] });
    expect(idsOf(mended.report)).toEqual([]);
  });

  test('chunks that are unpacked again and again, and the twin with the cache that is advised', async (context) => {
    const slow = await run(context, 'columns');
    expect(idsOf(slow.report)).toEqual(['partial-chunks']);
    const { evidence, seconds, sites, message, advice, withoutCode } = slow.found['partial-chunks'];
    expect(evidence).toEqual({ calls: 60, meanBytes: 512, meanChunkBytes: 2 << 20 });
    expect(message).toContain('read and unpacked');
    expect(seconds).toBeGreaterThan(slow.report.operations.read.seconds);
    expect(sites).toMatchObject([marked(DATASETS, 'columns')]);
    const cache = Object.fromEntries(
      [...advice.matchAll(/(rdcc_\w+)=(\d+)/g)].map(([, key, size]) => [key, Number(size)]),
    );
    expect(cache).toEqual({ rdcc_nbytes: 2 << 20, rdcc_nslots: 1009 });
    expect(idsOf((await run(context, 'cached-columns', JSON.stringify(cache))).report)).toEqual([]);

    need(context, 'h5repack');
    const [, command] = /`(h5repack .*) OLD NEW`/.exec(withoutCode);
    const script = `${command} grid.h5 new.h5 && h5ls -v new.h5/packed`;
    expect((await succeed(['sh', '-c', script], { cwd: slow.cwd })).stdout).toMatch(/Chunks: +\{64, 256\}[^]*deflate/);
  });

  test('the file is not searched for the name of a dataset that was opened by reference', async (context) => {
    need(context, 'strace');
    const { report } = await run(context, 'references');
    expect(callsOf(report)).toMatchObject({ 'grid.h5 H5Dread': [1, 32], 'grid.h5 H5Dread /index': [1, 8] });
    const { stderr } = await succeed(['strace', '-y', '-e', 'pread64', PYTHON, DATASETS, 'references'], {
      cwd: scratch(),
    });
    expect(report.operations.read.count).toBe(stderr.match(/grid\.h5>/g).length);
  });
});
