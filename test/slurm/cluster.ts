// A real SLURM with two nodes and two ordinary users, in namespaces of its own. Ending it ends all that runs in it.
import { randomBytes } from 'node:crypto';
import { chownSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { makeScratch } from '../support/scratch.ts';
import { withOpenFuse } from '../support/user.ts';

export const COMPONENTS = ['root', 'fuse', 'fusermount3', 'munged', 'slurmctld', 'slurmd', 'srun', 'ip'];
// Not 65534, which is also what a user namespace shows for every other user.
export const UID = 4242;
const USERS = { user: { uid: UID, home: 'home' }, other: { uid: UID + 2, home: 'other-home' } };
export const PATIENCE_MS = 150_000;

const configuration = (top) => `
ClusterName=test
SlurmctldHost=login(127.0.0.1)
SlurmUser=root
AuthInfo=socket=${top}/munge
StateSaveLocation=${top}/state
SlurmctldPidFile=${top}/slurmctld.pid
SlurmdPidFile=${top}/%n.pid
SlurmdSpoolDir=${top}/spool-%n
TmpFS=/dev/shm
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,bf_interval=1,sched_interval=1,sched_min_interval=0
MessageTimeout=60
NodeName=n1 NodeAddr=127.0.0.1 Port=7001 CPUs=32
NodeName=n2 NodeAddr=127.0.0.1 Port=7002 CPUs=32
PartitionName=all Nodes=n1,n2 Default=YES
PartitionName=debug Nodes=n1,n2
`;

function readProcess(pid) {
  try {
    const read = (name) => readFileSync(`/proc/${pid}/${name}`, 'utf8');
    return {
      pid: Number(pid),
      namespace: readlinkSync(`/proc/${pid}/ns/pid`),
      uid: Number(/^Uid:\s*(\d+)/m.exec(read('status'))[1]),
      command: read('cmdline').replaceAll('\0', ' '),
      job: /(?:^|\0)SLURM_JOB_ID=(\d+)/.exec(read('environ'))?.[1],
      mounts: read('mountinfo').split('\n'),
    };
  } catch {
    // It is no process, or has ended.
    return undefined;
  }
}

/** Resolves with the job's id. */
export async function submit(user, line) {
  const { code, stdout, stderr } = await user.sh(`iofs-sbatch --parsable ${line}`);
  expect([code, stderr]).toEqual([0, '']);
  return stdout.trim();
}

/** `settings` are more lines for slurm.conf. */
export async function startCluster(settings = '') {
  const { path: top, remove } = makeScratch();
  const users = Object.entries(USERS).map(([name, { uid, home }]) => ({ name, uid, home: join(top, home) }));
  const lines = (line) => users.map((user) => `${line(user)}\n`).join('');
  const files = {
    'slurm.conf': configuration(top) + settings,
    passwd: `root:x:0:0::/root:/bin/sh\n${lines(({ name, uid, home }) => `${name}:x:${uid}:${uid}::${home}:/bin/sh`)}`,
    group: `root:x:0:\n${lines(({ name, uid }) => `${name}:x:${uid}:`)}project:x:${UID + 1}:user\n`,
    hosts: '127.0.0.1 localhost login n1 n2\n',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(top, name), text);
  writeFileSync(join(top, 'munge.key'), randomBytes(128), { mode: 0o600 });
  for (const name of ['state', 'spool-n1', 'spool-n2']) mkdirSync(join(top, name));
  for (const { uid, home } of users) {
    mkdirSync(home);
    chownSync(home, uid, uid);
  }

  const path = [dirname(IOFS), dirname(process.execPath), '/usr/bin:/bin:/usr/sbin:/sbin'].join(':');
  const env = ['env', '-i', `SLURM_CONF=${top}/slurm.conf`, `PATH=${path}`, 'IOFS_CONFIG_PATH=/dev/null'];
  const isolate = ['unshare', '--net', '--uts', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const script = ['bash', join(import.meta.dirname, 'cluster.sh'), top];
  const daemons = start(withOpenFuse([...env, ...isolate, ...script]), { timeoutMs: 20 * 60_000 });
  const stop = async () => {
    daemons.kill();
    await daemons.done;
    remove();
  };

  let init;
  const enter = () => ['nsenter', `--target=${init}`, '--mount', '--net', '--uts', '--pid'];
  const asRoot = async (...argv) => (await succeed([...enter(), ...env, ...argv])).stdout.trim();
  // An idle node that the backfill scheduler has had in mind for a job is called planned.
  const nodeStates = async () =>
    (await asRoot('sinfo', '-hN', '-pall', '-o%T')).replaceAll('planned', 'idle').split('\n');
  try {
    await until('SLURM to start', () => daemons.output.stdout, PATIENCE_MS);
    init = parseInt(readFileSync(`/proc/${daemons.child.pid}/task/${daemons.child.pid}/children`, 'utf8'));
    await until('both nodes', async () => String(await nodeStates()) === 'idle,idle', PATIENCE_MS);
  } catch (error) {
    await stop();
    throw new Error(`${error.message}\n${daemons.output.stderr}`, { cause: error });
  }
  const namespace = readlinkSync(`/proc/${init}/ns/pid`);

  return {
    stop,
    asRoot,
    /** The words that run a command in the cluster's network, and in none of its other namespaces. */
    inNetwork: ['nsenter', `--target=${init}`, '--net'],
    nodeStates,
    /** Every process in the cluster, with its pid as the tests see it. */
    processes: () =>
      readdirSync('/proc')
        .filter((name) => /^\d+$/.test(name))
        .map(readProcess)
        .filter((found) => found?.namespace === namespace),
    /** A new directory of `user` or `other`, and a login shell in it. */
    login(contents = {}, who = 'user') {
      const { uid, home } = users.find(({ name }) => name === who);
      const drop = ['setpriv', `--reuid=${uid}`, `--regid=${uid}`, '--init-groups'];
      const directory = mkdtempSync(join(home, 'job-'));
      for (const [name, text] of Object.entries(contents)) writeFileSync(join(directory, name), text, { mode: 0o755 });
      chownSync(directory, uid, uid);
      const shell = ['env', `--chdir=${directory}`, `HOME=${home}`, 'bash', '-c'];
      const argv = (line) => [...enter(), ...env, ...drop, ...shell, line];
      const sh = (line, options = {}) => run(argv(line), { timeoutMs: PATIENCE_MS, ...options });
      return { directory, home, sh, read: (name) => readFileSync(join(directory, name), 'utf8') };
    },
    /** Resolves with what `scontrol` says of a job once it has left its nodes. */
    async ended(job) {
      const busy = /^(PENDING|CONFIGURING|RUNNING|COMPLETING)$/;
      const look = async () => {
        const words = (await asRoot('scontrol', 'show', 'job', job)).split(/\s+/);
        const fields = Object.fromEntries(words.map((word) => word.split('=')));
        return !busy.test(fields.JobState) && fields;
      };
      for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(250)) {
        const fields = await look();
        if (fields) return fields;
      }
      throw new Error(`job ${job} does not end`);
    },
  };
}
