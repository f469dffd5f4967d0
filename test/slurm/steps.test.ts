// The steps of a job as tasks, on a real SLURM.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { summaryOf } from '../launch/support.ts';
import { need } from '../support/need.ts';
import { COMPONENTS, PATIENCE_MS, startCluster } from './cluster.ts';

test('a step is one run over all its nodes, under its name', { timeout: 2 * PATIENCE_MS }, async (context) => {
  need(context, ...COMPONENTS);
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const user = cluster.login();
  const step = (flags) =>
    `srun -Q ${flags} iofs-task --engine preload -o profiles dd if=/dev/zero of=out bs=10 count=1 status=none`;
  const { code, stderr } = await user.sh(`salloc -Q -N2 -J study sh -ec '${step('-N2 -J mesh')}; ${step('-N1 -n1')}'`);
  expect(code, stderr).toBe(0);
  const { tasks } = summaryOf(join(user.directory, 'profiles'));
  const rows = Object.fromEntries(tasks.map(({ name, namedBy, runs, write }) => [name, [namedBy, runs, write.bytes]]));
  expect(rows).toEqual({ 'mesh: dd': ['slurm', 1, 20], 'study: dd': ['slurm', 1, 10] });
});
