/** The process of a job's agent. Root's prolog starts it, and it becomes the job's user before it does anything else. */
import { readFileSync, writeFileSync, writeSync } from 'node:fs';
import { describeError } from '@iofs-ts/core/errors';
import { say } from '@iofs-ts/core/text/say';
import { exitNow } from '@iofs-ts/linux/processes';
import { serveJob } from './serve-job.ts';
import type { JobAgentOrder } from './start-agent.ts';

const order = JSON.parse(readFileSync(0, 'utf8')) as JobAgentOrder;
const { id, user, uid, gid } = order.job;
const tell = (message: string): void => say(`${new Date().toISOString()} job ${id} of ${user}: ${message}`);

/**
 * The kernel lets no debugger into a process that has changed its user, and hides its memory and descriptors in /proc.
 * So the job cannot take this one over to get out of its cgroup, as it could if the agent had been started as the user.
 */
function becomeUser(): void {
  try {
    // On a node that runs out of memory, the kernel should end the agent and not the job.
    writeFileSync('/proc/self/oom_score_adj', '1000');
  } catch {
    // Some containers forbid it.
  }
  // Node's types lack this function.
  (process as unknown as { initgroups(user: string, gid: number): void }).initgroups(user, gid);
  process.setgid!(gid);
  process.setuid!(uid);
}

async function main(): Promise<void> {
  const stop = new AbortController();
  process.on('SIGTERM', () => stop.abort());
  // By default this signal opens Node's debugger, on a port that every user of the node can reach.
  process.on('SIGUSR1', () => {});
  becomeUser();
  writeSync(1, 'started\n');
  await serveJob(order, stop.signal, tell);
}

main().then(
  () => exitNow(0),
  (error: unknown) => {
    tell(`not monitored: ${describeError(error)}`);
    exitNow(1);
  },
);
