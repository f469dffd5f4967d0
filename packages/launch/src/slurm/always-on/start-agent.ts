/**
 * Root's prolog starts a job's agent. That puts it outside the job's cgroup, so it takes none of the job's memory, and
 * it outlives a job that is cancelled or killed.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { Stat, statOf } from '../../process/proc.ts';
import type { Settings } from '../../setup/settings.ts';
import type { PrologJob } from './choice.ts';
import { nodeFiles } from './node-files.ts';

/** All that the agent is told. It comes through a pipe, since `settings` holds the job's token. */
export interface JobAgentOrder {
  job: PrologJob;
  /** The job's directory on this node. */
  directory: string;
  settings: Settings;
  /** The setting `slurm-profiles`. */
  profiles: string;
}

function makeFiles({ directory, job }: JobAgentOrder): void {
  const files = nodeFiles(directory);
  // The modes are set apart, since slurmd may have any umask.
  if (makeDirectoriesSync(dirname(directory))) chmodSync(dirname(directory), 0o755);
  mkdirSync(directory, 0o700);
  mkdirSync(files.user, 0o700);
  writeFileSync(files.tasks, '', { mode: 0o600 });
  // A full disk is to show now, before there is an agent whose pid cannot be noted.
  writeFileSync(files.agent, '\n');
  for (const path of [files.tasks, files.user]) chownSync(path, job.uid, job.gid);
  chmodSync(files.agent, 0o644);
  chmodSync(directory, 0o711);
}

/** Resolves once the agent runs as the job's user. Its problems go to this process's stderr, which is the node's log. */
export async function startJobAgent(order: JobAgentOrder): Promise<void> {
  const { directory, job } = order;
  try {
    makeFiles(order);
  } catch (error) {
    throw new IofsError('job-directory', `cannot create ${directory}: ${describeError(error)}`);
  }
  const files = nodeFiles(directory);
  const agent = spawn(process.execPath, [...process.execArgv, builtFile('job-agent.cjs')], {
    stdio: ['pipe', 'pipe', 'inherit'],
    // Nothing is inherited, since the prolog's environment may hold the site's token.
    env: { PATH: process.env['PATH'], SLURM_JOB_ID: job.id, SLURMD_NODENAME: job.node, XDG_STATE_HOME: files.user },
    cwd: '/',
    detached: true,
  });
  await once(agent, 'spawn');
  writeFileSync(files.agent, `${agent.pid} ${statOf(agent.pid!)[Stat.startTime]}\n`);
  agent.stdin.on('error', () => {}).end(JSON.stringify(order));
  const answered = await Promise.race([once(agent.stdout, 'data'), once(agent.stdout, 'end')]);
  agent.stdout.destroy();
  agent.unref();
  if (answered.length === 0) throw new IofsError('agent-died', `the agent of job ${job.id} ended as it started`);
}
