/** What deploy/slurm/preload adds to a job. The hook is called as slurmd calls it, with no SLURM around it. */
import { readFileSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startCollector } from '@iofs-ts/collector/collector';
import { createLog } from '@iofs-ts/collector/log';
import type { Options } from '../options.ts';
import { compareEach, type Figure, type Section } from '../results.ts';
import { temporaryDirectory } from '../stage.ts';
import { atLatestOnExit, execute, failure, IOFS, kill, REPO } from '../system.ts';

const TITLE = 'a job under deploy/slurm/preload, on each of its nodes';
const TOKEN = 'site-token-of-the-benchmark';
/** By then the agent has sent a batch, and so has loaded all that it needs. */
const SETTLING_MS = 6000;

function install(root: string, collector: string): string {
  const example = (name: string): string => readFileSync(join(REPO, 'deploy/slurm/preload', name), 'utf8');
  const paths = { IOFS, CONFIG: `${root}/conf`, RUN: `${root}/run`, LOG: `${root}/log` };
  const values: Record<string, string> = { ...paths, PATH: `${dirname(process.execPath)}:/usr/bin:/bin` };
  const hook = example('iofs-hook').replace(
    /(?<=^|^export )([A-Z]+)=.*/gm,
    (_, name: string) => `${name}=${values[name]}`,
  );
  const settings = `collector = ${collector}\ntoken = ${TOKEN}\nslurm-profiles = ${root}/%u\n`;
  writeFileSync(paths.CONFIG, example('slurm-jobs.conf').replace(/^(collector|token-file) .*/gm, '') + settings, {
    mode: 0o600,
  });
  writeFileSync(join(root, 'iofs-hook'), hook, { mode: 0o755 });
  return join(root, 'iofs-hook');
}

async function oneJob(hook: string, job: number): Promise<Figure[]> {
  const root = dirname(hook);
  const owner = [`SLURM_JOB_USER=${userInfo().username}`, 'SLURM_JOB_UID=0', 'SLURM_JOB_GID=0'];
  const variables = [
    `SLURM_JOB_ID=${job}`,
    'SLURMD_NODENAME=n1',
    'SLURM_CLUSTER_NAME=bench',
    'SLURM_TASK_PID=1',
    ...owner,
  ];
  const timed = async (what: string, context: string): Promise<Figure> => {
    const { seconds, stdout } = await execute(
      ['env', '-i', ...variables, `SLURM_SCRIPT_CONTEXT=${context}`, hook],
      root,
    );
    if (context === 'prolog_task' && !stdout)
      throw failure(`the job is not monitored: ${readFileSync(`${root}/log`, 'utf8')}`);
    return [what, 'ms', seconds * 1000];
  };
  const prolog = await timed('the prolog', 'prolog_slurmd');
  const pid = parseInt(readFileSync(`${root}/run/${job}.n1/agent`, 'utf8'));
  const endAgent = atLatestOnExit(() => kill(pid));
  const tasks = [await timed('the first task', 'prolog_task')];
  await sleep(SETTLING_MS);
  tasks.push(await timed('each later task', 'prolog_task'));
  const kibibytes = Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1]);
  const epilog = await timed('the epilog', 'epilog_slurmd');
  endAgent();
  return [prolog, ...tasks, epilog, ["the idle agent's peak memory", 'MB', (kibibytes * 1024) / 1e6]];
}

export async function* slurm({ rounds }: Options): AsyncGenerator<Section> {
  if (process.getuid!() !== 0) return yield { suite: 'slurm', title: TITLE, text: 'Skipped: a prolog runs as root.' };
  const { path: root, remove } = temporaryDirectory(tmpdir());
  const collector = await startCollector({
    address: { host: '127.0.0.1', port: 0 },
    dataDirectory: join(root, 'collector'),
    token: TOKEN,
    sinks: [],
    spoolBytes: 2 ** 30,
    retention: { maxAgeMs: 3600_000, maxBytes: 2 ** 30, maxJobs: 1000 },
    log: createLog().child({}, { level: 'error' }),
  });
  const hook = install(root, collector.url);
  let jobs = 0;
  const comparisons = await compareEach([{ subject: { name: 'preload' } }], rounds, () => oneJob(hook, ++jobs));
  await collector.close(0);
  remove();
  yield { suite: 'slurm', title: TITLE, comparisons };
}
