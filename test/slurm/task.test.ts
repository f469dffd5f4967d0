// iofs-task on a real SLURM, as an ordinary user.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { summaryOf, writtenFiles } from '../launch/support.ts';
import { missing, need } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { COMPONENTS, PATIENCE_MS, startCluster, UID } from './cluster.ts';
import { bytesByRank, MPI } from './ranks.ts';

vi.setConfig({ testTimeout: 2 * PATIENCE_MS, hookTimeout: 2 * PATIENCE_MS, maxConcurrency: 3 });

const BLOCK = 65536;

let cluster;
beforeAll(async () => {
  if (!missing(...COMPONENTS)) cluster = await startCluster();
});
afterAll(() => cluster?.stop());
beforeEach((context) => need(context, ...COMPONENTS));

describe.concurrent('MPI-IO on two nodes', () => {
  test.for([
    ['srun iofs-task', 'OMPI_MCA_io=romio321 srun -Q -N2 --ntasks-per-node=2 --mpi=pmix iofs-task -o profiles'],
    ['srun iofs run', 'srun -Q -N2 --ntasks-per-node=2 --mpi=pmix iofs run -o profiles --'],
    ['mpirun iofs-task', 'salloc -Q -N2 --ntasks-per-node=2 mpirun iofs-task -o profiles'],
  ])('%s gives exact bytes for each rank, and a node one namespace', async ([, launcher], context) => {
    need(context, 'mpicc', 'mpirun');
    const [user, tools] = [cluster.login(), cluster.login()];
    const program = join(tools.directory, 'ranks');
    await succeed(['mpicc', '-o', program, join(import.meta.dirname, 'ranks.c')]);
    const { code, stdout, stderr } = await user.sh(`${MPI} ${launcher} ${program} "$PWD/shared.dat"`);
    expect([code, stderr]).toEqual([0, `iofs: once all nodes are done: iofs report ${user.directory}/profiles\n`]);
    const lines = stdout.trim().split('\n').toSorted();
    const [first, second] = [0, 2].map((rank) => lines[rank].split(' ')[3]);
    expect(lines).toEqual([`0 2 a ${first}`, `1 2 a ${first}`, `2 2 a ${second}`, `3 2 a ${second}`]);
    expect(first).not.toBe(second);

    const summary = summaryOf(join(user.directory, 'profiles'));
    expect(summary).toMatchObject({ complete: true, hosts: ['n1', 'n2'], lostEvents: 0 });
    // Unlike ROMIO, Open MPI's own MPI-IO has rank 0 keep the shared file pointer in a second file.
    const pointer = summary.files.find(({ path }) => path.endsWith('.lock'))?.write.bytes ?? 0;
    expect(bytesByRank(summary)).toEqual({
      0: ['n1', BLOCK + pointer, BLOCK],
      1: ['n1', 2 * BLOCK, BLOCK],
      2: ['n2', 3 * BLOCK, BLOCK],
      3: ['n2', 4 * BLOCK, BLOCK],
    });
    expect(statSync(join(user.directory, 'shared.dat'))).toMatchObject({ size: 10 * BLOCK, uid: UID });
  });
});

describe.concurrent('iofs-task', () => {
  test('racing tasks share one agent, which outlives the first and admits a late one', async () => {
    const late = 'case $SLURM_PROCID in 5) until [ -e out0 ]; do sleep 0.1; done; sleep 1;; esac; exec "$@"';
    const user = cluster.login({
      late: `#!/bin/sh\n${late}`,
      task: `#!/bin/sh
readlink /proc/self/ns/mnt; head -c $((SLURM_PROCID + 1)) /dev/zero >out$SLURM_PROCID
[ $SLURM_PROCID != 4 ] || until [ -e out5 ]; do sleep 0.2; done`,
    });
    const { code, stdout } = await user.sh('srun -Q -w n1 -n6 ./late iofs-task ./task');
    expect([code, new Set(stdout.trim().split('\n')).size]).toEqual([0, 1]);
    const directory = readdirSync(user.directory).find((name) => name.startsWith('iofs-'));
    expect(readdirSync(join(user.directory, directory))).toEqual(['n1-step0.iofs']);
    const summary = summaryOf(join(user.directory, directory));
    expect(Object.values(bytesByRank(summary)).map(([, written]) => written)).toEqual([1, 2, 3, 4, 5, 6]);
    expect(summary.processes[0]).toMatchObject({ job: directory.slice('iofs-'.length), step: '0' });
  });

  test('two jobs at once, on one node and in one directory, stay apart', async () => {
    const meet = 'echo "$0$0" >"$0"; until [ -e a ] && [ -e b ]; do sleep 0.1; done; echo >>"$0"';
    const user = cluster.login();
    const job = (name) => user.sh(`srun -w n2 iofs-task -o of-${name} sh -c '${meet}' ${name}`);
    expect((await Promise.all([job('a'), job('b')])).map(({ code }) => code)).toEqual([0, 0]);
    for (const name of ['a', 'b']) {
      expect(writtenFiles(join(user.directory, `of-${name}`))).toEqual({ [join(user.directory, name)]: 4 });
    }
  });

  test('a node that ran unmonitored leaves the job incomplete', async () => {
    const user = cluster.login({ only: '#!/bin/sh\nexec iofs-task -o profiles --watch "$SLURMD_NODENAME" true' });
    expect((await user.sh('mkdir n1 && srun -Q -N2 --ntasks-per-node=2 ./only')).code).toBe(0);
    expect(summaryOf(join(user.directory, 'profiles'))).toMatchObject({
      complete: false,
      notices: expect.arrayContaining([expect.stringMatching(/2 of 4 tasks of \d+-step0/)]),
    });
  });

  test('iofs run around an srun says that the tasks are not in its report', async () => {
    const user = cluster.login();
    expect((await user.sh('iofs run -q --engine preload -o run.iofs -- srun -Q -N2 sleep 3')).code).toBe(0);
    expect(summaryOf(join(user.directory, 'run.iofs'))).toMatchObject({
      complete: false,
      notices: expect.arrayContaining([expect.stringContaining('started through srun')]),
    });
  });

  test('input, exit codes and death by a signal pass through', async () => {
    const user = cluster.login();
    expect(await user.sh('srun iofs-task sh -c "cat; exit 7"', { input: 'text' })).toMatchObject({
      code: 7,
      stdout: 'text',
    });
    expect((await user.sh(`srun iofs-task sh -c 'kill -USR1 $$'`)).stderr).toContain('User defined signal 1');
  });

  test('runs unmonitored with one warning where monitoring cannot start, and not at all with --strict', async () => {
    const user = cluster.login();
    const relaxed = await user.sh('srun -Q -n2 -w n1 iofs-task --watch absent echo ran');
    expect(relaxed).toMatchObject({ code: 0, stdout: 'ran\nran\n' });
    expect(relaxed.stderr).toMatch(/^iofs: running unmonitored: cannot use absent[^\n]*\n$/);
    expect(await user.sh('srun iofs-task --strict --watch absent echo ran')).toMatchObject({ code: 125, stdout: '' });
  });
});
