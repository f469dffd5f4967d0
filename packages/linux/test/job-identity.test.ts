import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { identityOfProgram, parseJobIdentity } from '../src/job-identity.ts';

test.each([
  ['PATH=/bin', undefined],
  ['SLURM_JOB_ID=7 SLURM_STEP_ID=2 SLURM_PROCID=0 ENVIRONMENT=BATCH', { job: '7', step: '2', rank: 0 }],
  ['SLURM_JOB_ID=7 SLURM_PROCID=0 ENVIRONMENT=BATCH', { job: '7', step: 'batch' }],
  ['SLURM_PROCID=1 OMPI_COMM_WORLD_RANK=5', { rank: 5 }],
  ['PMIX_RANK=4', { rank: 4 }],
  ['PMI_RANK=0 SLURM_PROCID=9', { rank: 0 }],
  ['SLURM_JOB_ID=9 SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=0', { job: '9', arrayJob: '7', arrayIndex: 0 }],
  ['SLURM_JOB_ID=7 SLURM_STEP_ID=-5 SLURM_PROCID=0 ENVIRONMENT=BATCH', { job: '7', step: 'batch' }],
  ['SLURM_STEP_ID=-5 SLURM_PROCID=0 OMPI_COMM_WORLD_RANK=2', { step: 'batch', rank: 2 }],
  ['SLURM_STEP_ID=4294967290 SLURM_PROCID=0', { step: 'interactive' }],
  ['PMIX_RANK=1 PMI_RANK=6 MPI_LOCALNRANKS=4', { rank: 6 }],
  ['PMI_RANK=1 PMI_ID=6 MPI_LOCALNRANKS=4', { rank: 6 }],
  ['PMI_RANK=1 PMIX_RANK=6', { rank: 6 }],
  ['PMI_RANK=1 MPI_LOCALNRANKS=4 OMPI_COMM_WORLD_RANK=6', { rank: 6 }],
  ['SLURM_PROCID=1 OMPI_COMM_WORLD_RANK=1 RANK=6 TORCHELASTIC_RUN_ID=none', { rank: 6 }],
  ['SLURM_PROCID=1 RANK=0 LOCAL_RANK=0', { rank: 1 }],
  ['SLURM_PROCID=1 PALS_RANKID=6', { rank: 6 }],
  ['MY_SLURM_PROCID=3 X=SLURM_JOB_ID=4', undefined],
  ['SLURM_JOB_ID=a,b=c\n SLURM_PROCID=-1 PMI_RANK=1e3 SLURM_STEP_ID=', undefined],
])('%j', (variables, identity) => {
  expect(parseJobIdentity(variables.replaceAll(' ', '\0'))).toEqual(identity);
});

test("a launcher's daemon keeps its job and step, but is no rank", () => {
  const identity = { job: '7', step: '0', rank: 0 };
  for (const daemon of ['orted', 'prted', 'hydra_pmi_proxy', 'mpiexec.hydra', 'pt_elastic']) {
    expect(identityOfProgram(identity, daemon), daemon).toEqual({ job: '7', step: '0' });
  }
  expect(identityOfProgram(identity, 'sorted')).toEqual(identity);
});

test.each([
  [['/opt/conda/bin/torchrun', 'train.py'], undefined],
  [['-m', 'torch.distributed.run'], undefined],
  [['-u', 'train.py'], 1],
])('python %j under srun has the rank %s', async (words, rank) => {
  // Only its arguments matter, and `yes` takes any after `--`.
  const child = spawn('yes', ['--', ...words], { argv0: 'python' });
  onTestFinished(() => void child.kill());
  await once(child.stdout, 'readable');
  expect(identityOfProgram({ rank: 1 }, 'python3', child.pid).rank).toBe(rank);
});
