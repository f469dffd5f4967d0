// deploy/slurm/preload, installed as an administrator would, on the cluster of cluster.ts.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { TOKEN } from '../collector/support.ts';
import { REPO } from '../support/need.ts';
import { IOFS } from '../support/process.ts';
import { startCluster } from './cluster.ts';

const example = (name) => readFileSync(join(REPO, 'deploy/slurm/preload', name), 'utf8');

/** Copies the examples into `root`. Only what a site must edit is changed, and the `variables` of the hook. */
export function installHook(root, variables = {}) {
  const at = (name) => join(root, name);
  const paths = { IOFS, CONFIG: at('slurm-jobs.conf'), RUN: at('run'), LOG: at('log') };
  const path = `${dirname(process.execPath)}:/usr/bin:/bin`;
  const values = { ...paths, 'export PATH': path, ...variables };
  const edit = (line, name) => (name in values ? `${name}=${values[name]}` : line);
  writeFileSync(at('iofs-hook'), example('iofs-hook').replace(/^((?:export )?[A-Z_]+)=.*/gm, edit), { mode: 0o755 });
  writeFileSync(at('token'), `${TOKEN}\n`, { mode: 0o600 });
  return {
    ...paths,
    hook: at('iofs-hook'),
    token: at('token'),
    log: () => (existsSync(paths.LOG) ? readFileSync(paths.LOG, 'utf8') : ''),
    /** Writes the example settings with this collector, or with none, and `more` lines. */
    configure(collector, more = '') {
      const text = example('slurm-jobs.conf')
        .replace(/^collector =.*/m, `collector = ${collector ?? ''}`)
        .replace(/^token-file =.*/m, `token-file = ${at('token')}`);
      writeFileSync(paths.CONFIG, text + more);
    },
  };
}

/** A cluster whose slurm.conf has the lines that the manual gives. */
export function startMonitoredCluster({ hook }, more = '') {
  const lines = readFileSync(join(REPO, 'docs/site.md'), 'utf8').match(/^\w*(Prolog|Epilog)=\S+$/gm);
  expect(lines).toHaveLength(3);
  return startCluster(`${lines.join('\n').replaceAll('/etc/iofs/iofs-hook', hook)}\n${more}`);
}

/** Submits with plain `sbatch`, and resolves with the job's id. */
export async function sbatch(login, line) {
  const { code, stdout, stderr } = await login.sh(`sbatch --parsable -o out ${line}`);
  expect([code, stderr]).toEqual([0, '']);
  return stdout.trim();
}

export async function reportOf(login, job, flags = '') {
  const { code, stdout, stderr } = await login.sh(`iofs report --job ${job} --json ${flags}`);
  expect([code, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

/** What each process of `head` wrote, as "host rank bytes". */
export function headsOf({ processes }) {
  const heads = processes.filter(({ command }) => command === 'head');
  return heads.map(({ host, rank, write }) => `${host} ${rank} ${write.bytes}`).toSorted();
}
