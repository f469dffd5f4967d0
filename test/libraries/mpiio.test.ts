import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { built, marked, preloaded } from '../call-sites/support.ts';
import { PYTHON } from '../reports/support.ts';
import { need } from '../support/need.ts';
import { callsOf, idsOf, MPICH, MPICH_CC, openMpi, program } from './support.ts';

const OPEN_MPI = { c: 'mpicc', fortran: 'mpifort', python: PYTHON, needs: '/usr/lib/python3/dist-packages/mpi4py' };
/** In Open MPI 4.1, it crashes by itself in a nonblocking collective call. */
const ROMIO = { ...OPEN_MPI, launch: ['env', 'NO_NONBLOCKING_COLLECTIVES=1', ...openMpi('romio321')], nonblocking: 3 };
const KINDS = {
  'Open MPI with OMPIO': { ...OPEN_MPI, launch: openMpi('ompio') },
  'Open MPI with ROMIO': ROMIO,
  MPICH: {
    c: MPICH_CC,
    fortran: `${MPICH}/bin/mpifort -fc=${MPICH}/bin/x86_64-conda-linux-gnu-gfortran -Wl,-rpath,${MPICH}/lib`,
    python: `${MPICH}/bin/python`,
    needs: MPICH,
    launch: ['env', 'UCX_TLS=self,sm', `${MPICH}/bin/mpiexec`, '-hosts', '127.0.0.1', '-n', '2'],
  },
};
const SOURCE = program('mpiio.c');
/** In the order of their counts in mpiio.c. */
const FORMS = ['', '_at', '_shared', '_all', '_at_all', '_all_begin', '_at_all_begin', '_ordered', '_ordered_begin'];

async function runC(context, { c, launch, needs }, ...ways) {
  need(context, needs, c.split(' ')[0]);
  return preloaded([...launch, await built(`${c} -O2 -g`, SOURCE), ...ways]);
}

describe.for(Object.entries(KINDS))('%s', ([, mpi]) => {
  test('every read and write is counted once, by file and rank', async (context) => {
    const { report } = await runC(context, mpi, 'forms', 'refused');
    const calls = ['read', 'write'].flatMap((verb) =>
      [
        ...FORMS.map((form) => verb + form),
        ...FORMS.slice(0, mpi.nonblocking ?? 5).map((form) => `i${verb}${form}`),
      ].map((name, at) => [`forms MPI_File_${name}`, [2, 2 * 8 * (at + 1)]]),
    );
    expect(callsOf(report)).toEqual({ ...Object.fromEntries(calls), 'refused MPI_File_write': [2, 0] });
    const [count, doubles] = mpi.nonblocking ? [6, 39] : [8, 66];
    const collective = { count: 2 * count, bytes: 16 * doubles };
    expect(report.layers.mpiio).toMatchObject({
      independent: { read: { count: 12, bytes: 16 * 39, errors: 0 }, write: { count: 14, errors: 2 } },
      collective: { read: collective, write: collective },
    });
    expect(report.mpiioRanks).toMatchObject([0, 1].map((rank) => ({ rank, collective: { write: { count } } })));
  });

  test("Fortran's three bindings", async (context) => {
    need(context, mpi.needs, 'gfortran');
    const { report } = await preloaded([...mpi.launch, await built(`${mpi.fortran} -O2`, program('mpiio.f90'))]);
    const calls = ['include', 'module', 'f08'].flatMap((file) => [
      [`${file} MPI_File_write_at`, [2, 160]],
      [`${file} MPI_File_write_all`, [2, 80]],
    ]);
    expect(callsOf(report)).toEqual(Object.fromEntries(calls));
  });

  test('mpi4py', async (context) => {
    need(context, mpi.needs);
    const { report, sites, found, cwd } = await preloaded([...mpi.launch, mpi.python, program('mpiio.py')]);
    expect(callsOf(report)).toEqual({
      'python MPI_File_write_at': [2000, 160_000],
      'python MPI_File_write_all': [2, 80],
    });
    expect(found['small-independent-calls'].files).toEqual([join(cwd, 'python')]);
    expect(sites['small-independent-calls']).toMatchObject([marked(program('mpiio.py'), 'independent')]);
  });
});

describe('findings', () => {
  test('small independent calls on a shared file', async (context) => {
    const { report, found, sites } = await runC(context, ROMIO, 'independent');
    expect(idsOf(report)).toEqual(['small-independent-calls']);
    expect(found['small-independent-calls'].message).toContain(
      '4,000 `MPI_File_write_at` of 80 B became 4,000 system calls',
    );
    expect(sites['small-independent-calls']).toMatchObject([marked(SOURCE, 'independent')]);
  });

  test('collective calls that are not merged', async (context) => {
    const { report, found } = await runC(context, ROMIO, 'unmerged');
    expect(idsOf(report)).toEqual(['collective-not-aggregated']);
    expect(found['collective-not-aggregated'].evidence).toMatchObject({ calls: 2, systemCalls: 4000 });
  });

  test('the twin of both, with one merged call, has none', async (context) => {
    const { report } = await runC(context, ROMIO, 'merged');
    expect(idsOf(report)).toEqual([]);
    expect(report.operations.write).toMatchObject({ count: 1, bytes: 320_000 });
  });

  test("ROMIO's aggregator is no imbalance", async (context) => {
    const { report } = await runC(context, ROMIO, 'large');
    expect(report.processes.map(({ write }) => write.bytes).filter(Boolean)).toEqual([16 << 20]);
    expect(idsOf(report)).toEqual([]);
  });
});
