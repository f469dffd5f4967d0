import { expect, test } from 'vitest';
import { parseJobIdentity } from '../src/job-identity.ts';

test.each([
  ['PATH=/bin', undefined],
  ['SLURM_JOB_ID=7 SLURM_STEP_ID=2 SLURM_PROCID=0 ENVIRONMENT=BATCH', { job: '7', step: '2', rank: 0 }],
  ['SLURM_JOB_ID=7 SLURM_PROCID=0 ENVIRONMENT=BATCH', { job: '7', step: 'batch' }],
  ['SLURM_PROCID=1 OMPI_COMM_WORLD_RANK=5', { rank: 5 }],
  ['PMIX_RANK=4', { rank: 4 }],
  ['PMI_RANK=0 SLURM_PROCID=9', { rank: 0 }],
  ['SLURM_JOB_ID=9 SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=0', { job: '9', arrayJob: '7', arrayIndex: 0 }],
  ['MY_SLURM_PROCID=3 X=SLURM_JOB_ID=4', undefined],
  ['SLURM_JOB_ID=a,b=c\n SLURM_PROCID=-1 PMI_RANK=1e3 SLURM_STEP_ID=', undefined],
])('%j', (variables, identity) => {
  expect(parseJobIdentity(variables.replaceAll(' ', '\0'))).toEqual(identity);
});
