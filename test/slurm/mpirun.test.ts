// The launchers of Open MPI and MPICH in a script of iofs-sbatch. Both start their daemons with srun.
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { MPICH, summaryOf } from '../launch/support.ts';
import { missing, need } from '../support/need.ts';
import { COMPONENTS, PATIENCE_MS, startCluster, submit } from './cluster.ts';
import { bytesByRank, MPI } from './ranks.ts';

vi.setConfig({ testTimeout: 2 * PATIENCE_MS, hookTimeout: 2 * PATIENCE_MS });

let cluster;

beforeAll(async () => {
  if (!missing(...COMPONENTS)) cluster = await startCluster();
});
afterAll(() => cluster?.stop());
beforeEach((context) => need(context, ...COMPONENTS));

describe.concurrent('iofs-sbatch', () => {
  test('counts each rank of a plain mpirun once, on both nodes', async (context) => {
    need(context, 'mpirun');
    const rank = `sh -c 'head -c $((100 + OMPI_COMM_WORLD_RANK)) /dev/zero >rank$OMPI_COMM_WORLD_RANK'`;
    const user = cluster.login({ 'job.sh': `#!/bin/sh\n${MPI} mpirun ${rank}\n${MPI} mpirun iofs-task ${rank}` });
    const job = await submit(user, '-N2 --ntasks-per-node=1 job.sh');
    expect((await cluster.ended(job)).JobState, user.read(`slurm-${job}.out`)).toBe('COMPLETED');
    const summary = summaryOf(join(user.directory, `iofs-${job}`));
    expect(summary.complete, summary.notices.join()).toBe(true);
    expect(bytesByRank(summary)).toEqual({
      0: ['n1', 200, 0],
      1: ['n2', 202, 0],
    });
    // `srun` gives the daemon on n2 the number 0, but it is no rank.
    const ranksOnSecond = summary.processes.filter(({ host }) => host === 'n2').map(({ rank }) => rank);
    expect(new Set(ranksOnSecond)).toEqual(new Set([null, 1]));
  });

  test("counts each rank of MPICH once, although srun has numbered Hydra's proxies", async (context) => {
    need(context, MPICH);
    const rank = `sh -c 'head -c $((100 + PMI_RANK)) /dev/zero >rank$PMI_RANK'`;
    const user = cluster.login({ 'job.sh': `#!/bin/sh\nSLURM_MPI_TYPE=pmi2 ${MPICH} -localhost 127.0.0.1 ${rank}` });
    const job = await submit(user, '-N2 --ntasks-per-node=2 --engine preload job.sh');
    expect((await cluster.ended(job)).JobState, user.read(`slurm-${job}.out`)).toBe('COMPLETED');
    const summary = summaryOf(join(user.directory, `iofs-${job}`));
    expect(summary.complete, summary.notices.join()).toBe(true);
    expect(bytesByRank(summary)).toEqual({
      0: ['n1', 100, 0],
      1: ['n1', 101, 0],
      2: ['n2', 102, 0],
      3: ['n2', 103, 0],
    });
  });
});
