// No container runtime for SLURM runs here, so stand-ins for srun and sbatch show what they were given.
import { readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { workspace } from '../launch/support.ts';
import { IOFS, run } from '../support/process.ts';

function standIn(name, script) {
  const { data, directory } = workspace();
  const bin = directory('bin');
  writeFileSync(join(bin, name), `#!/bin/bash\n${script}`, { mode: 0o755 });
  return (words, env = {}) =>
    run([IOFS, name, ...words], { cwd: data, env: { PATH: `${bin}:${process.env.PATH}`, ...env } });
}

let profiles;
beforeEach(() => void (profiles = workspace().home));
const job = (...flags) => ({ SLURM_JOB_ID: '7', IOFS_JOB: JSON.stringify({ id: '7', directory: profiles, flags }) });

test.for([
  ['--container-image', ['--container-image=ubuntu'], {}],
  ['--container', ['--container=/bundle'], {}],
  ['SRUN_CONTAINER', [], { SRUN_CONTAINER: '/bundle' }],
  ['PYXIS_CONTAINER_IMAGE', [], { PYXIS_CONTAINER_IMAGE: 'ubuntu' }],
] as const)('a step with %s is left as it is, with a warning', async ([cause, options, variables]) => {
  const srun = standIn('srun', 'echo "$@"');
  const words = [...options, 'app', 'input'];
  expect(await srun(words, { ...job(), ...variables })).toMatchObject({
    code: 0,
    stdout: `${words.join(' ')}\n`,
    stderr: `iofs: this step runs unmonitored: iofs cannot follow a step into a container (${cause})\n`,
  });
  expect(await srun(words, { ...job('--strict'), ...variables })).toMatchObject({ code: 125, stdout: '' });
  expect(readdirSync(profiles)).toEqual([expect.stringMatching(/^srun-\d+\.unmonitored$/)]);
});

test('a step on a node without iofs runs, with a warning', async () => {
  const srun = standIn('srun', `exec "\${@/#'${dirname(IOFS)}'//absent}"`);
  expect(await srun(['echo', 'ran'], job('--watch=.'))).toMatchObject({
    code: 0,
    stdout: 'ran\n',
    stderr: 'iofs: running unmonitored: /absent is not on this node\n',
  });
  expect(await srun(['echo', 'ran'], job('--strict'))).toMatchObject({ code: 125, stdout: '' });
});

test('a batch script for a container is submitted as it is, with a warning', async () => {
  const script = join(workspace().data, 'job.sh');
  writeFileSync(script, '#!/bin/sh\n#SBATCH -N1 --container-image=ubuntu\napp\n');
  expect(await standIn('sbatch', 'echo "$@"')([script])).toMatchObject({
    code: 0,
    stdout: `${script}\n`,
    stderr: expect.stringMatching(/^iofs: submitting the job unmonitored: .*--container-image/),
  });
});
