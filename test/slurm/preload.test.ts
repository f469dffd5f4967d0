// The preload engine on a real SLURM, as an ordinary user who cannot open /dev/fuse.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { summaryOf, writtenFiles } from '../launch/support.ts';
import { missing, need } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { COMPONENTS, PATIENCE_MS, startCluster } from './cluster.ts';
import { MPI } from './ranks.ts';

vi.setConfig({ testTimeout: 2 * PATIENCE_MS, hookTimeout: 2 * PATIENCE_MS, maxConcurrency: 2 });

const BLOCK = 65536;

let cluster;
beforeAll(async () => {
  if (missing(...COMPONENTS)) return;
  cluster = await startCluster();
  // The cluster has a device node of its own.
  await cluster.asRoot('chmod', '600', '/dev/fuse');
});
afterAll(() => cluster?.stop());
beforeEach((context) => need(context, ...COMPONENTS));

function writersOf(summary, least) {
  const writers = summary.processes.filter(({ write }) => write.bytes >= least);
  return writers.map(({ rank, host, write }) => `${rank} ${host} ${write.bytes}`).toSorted();
}

describe.concurrent('on two nodes', () => {
  test.for([
    ['srun iofs-task', 'srun -Q -N2 --ntasks-per-node=2 --mpi=pmix iofs-task --engine preload -w . -o profiles'],
    ['mpirun iofs run', 'salloc -Q -N2 --ntasks-per-node=2 mpirun iofs run --engine preload -w . -o profiles --'],
  ])('%s gives exact bytes for each rank', async ([, launcher], context) => {
    need(context, 'mpicc', 'mpirun');
    const [user, tools] = [cluster.login(), cluster.login()];
    const program = join(tools.directory, 'ranks');
    await succeed(['mpicc', '-o', program, join(import.meta.dirname, 'ranks.c')]);
    const { code, stderr } = await user.sh(`${MPI} OMPI_MCA_io=romio321 ${launcher} ${program} "$PWD/shared.dat"`);
    expect([code, stderr]).toEqual([0, `iofs: once all nodes are done: iofs report ${user.directory}/profiles\n`]);
    const summary = summaryOf(join(user.directory, 'profiles'));
    expect(summary).toMatchObject({ complete: true, engine: 'preload', lostEvents: 0, unseen: [] });
    expect(writersOf(summary, 1)).toEqual(
      [0, 1, 2, 3].map((rank) => `${rank} n${1 + (rank >> 1)} ${(rank + 1) * BLOCK}`),
    );
  });

  test.for([
    ['named', '--engine preload', 0],
    ['as the fallback', '', 1],
  ] as const)('iofs-sbatch counts each call once, wherever it goes, with preload %s', async ([, flags, notices]) => {
    const elsewhere = cluster.login().directory;
    const user = cluster.login({
      write: `#!/bin/sh\nhead -c $(($2 + \${OMPI_COMM_WORLD_RANK-$SLURM_PROCID})) /dev/zero >${elsewhere}/$1$$`,
      'job.sh': `#!/bin/sh
head -c 1000 /dev/zero >script.dat
srun ./write plain 2000
srun iofs-task ./write wrapped 3000
${MPI} mpirun iofs-task ./write mpi 4000`,
    });
    const submitted = await user.sh(`iofs-sbatch --parsable -N2 -n2 -o out ${flags} job.sh`);
    const job = submitted.stdout.trim();
    expect(await cluster.ended(job)).toMatchObject({ ExitCode: '0:0' });
    const output = user.read('out');
    expect(output.match(/^iofs: using --engine preload/gm) ?? [], output).toHaveLength(notices);
    expect(output).not.toContain('Not seen');
    const profiles = join(user.directory, `iofs-${job}`);
    const summary = summaryOf(profiles);
    expect(summary).toMatchObject({ complete: true, engine: 'preload', hosts: ['n1', 'n2'] });
    const heads = { processes: summary.processes.filter(({ command }) => command === 'head') };
    const ranks = [0, 1].flatMap((rank) => [2000, 3000, 4000].map((bytes) => `${rank} n${rank + 1} ${bytes + rank}`));
    expect(writersOf(heads, 1)).toEqual([...ranks, 'null n1 1000']);
    expect(Object.keys(writtenFiles(profiles)).filter((path) => path.startsWith(elsewhere))).toHaveLength(
      readdirSync(elsewhere).length,
    );
  });
});
