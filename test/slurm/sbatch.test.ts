// iofs-sbatch on a real SLURM, as an ordinary user.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { summaryOf, writtenFiles } from '../launch/support.ts';
import { missing, need } from '../support/need.ts';
import { run, until } from '../support/process.ts';
import { COMPONENTS, PATIENCE_MS, startCluster, submit, UID } from './cluster.ts';

vi.setConfig({ testTimeout: 2 * PATIENCE_MS, hookTimeout: 2 * PATIENCE_MS, maxConcurrency: 3 });

const ENDLESS = `#!/bin/sh
echo script >script.dat
srun -n2 sh -c 'head -c 5000 /dev/zero >rank$SLURM_PROCID.dat; while echo >>more$SLURM_PROCID; do sleep 0.2; done'
`;

let cluster, timedOut;

/** A job that is writing on both nodes, and whose first intervals are on disk. */
async function startEndless() {
  const user = cluster.login({ 'job.sh': ENDLESS });
  const job = await submit(user, '-N2 --time=10 --interval=0.2 job.sh');
  const profiles = join(user.directory, `iofs-${job}`);
  const first = { [`${user.directory}/script.dat`]: 7 };
  for (const rank of [0, 1]) first[`${user.directory}/rank${rank}.dat`] = 5000;
  const recorded = () => {
    if (!existsSync(join(user.directory, 'more0')) || !existsSync(join(user.directory, 'more1'))) return false;
    const written = writtenFiles(profiles);
    return Object.entries(first).every(([path, bytes]) => written[path] === bytes);
  };
  await until('the first intervals', recorded, PATIENCE_MS);
  return { user, job, profiles, first };
}

beforeAll(async () => {
  if (missing(...COMPONENTS)) return;
  cluster = await startCluster();
  // SLURM looks at time limits twice a minute, so this one runs out during the other tests.
  timedOut = startEndless().then(async (endless) => {
    await cluster.asRoot('scontrol', 'update', `job=${endless.job}`, 'EndTime=now+2');
    return endless;
  });
  timedOut.catch(() => {});
});
afterAll(() => cluster?.stop());
beforeEach((context) => need(context, ...COMPONENTS));

describe.concurrent('iofs-sbatch', () => {
  test('keeps directives, arguments and the exit code, and reports the script and its steps', async () => {
    const script = `#!/bin/bash -u
#SBATCH --nodes=2 --ntasks-per-node=2
# A comment between directives.
#SBATCH -o "logs/out %j.txt"
printf '[%s]' "$SLURM_JOB_NAME" "$@"; echo
echo script >script.dat
srun -n 4 sh -c 'head -c $((1000 + SLURM_PROCID)) /dev/zero >rank$SLURM_PROCID.dat'
cd logs && srun -N1 -n1 --ntasks-per-node=1 -w n2 dd if=../rank3.dat of=copy.dat status=none
exit 3`;
    const user = cluster.login({ 'job.sh': script });
    await user.sh('mkdir logs');
    const job = await submit(user, `--comment kept job.sh 'two words' '' --strict`);
    expect(await cluster.ended(job)).toMatchObject({ JobName: 'job.sh', Comment: 'kept', ExitCode: '3:0' });

    const profiles = join(user.directory, `logs/iofs-${job}`);
    const output = user.read(`logs/out ${job}.txt`);
    expect(output).toMatch(/^\[job.sh\]\[two words\]\[\]\[--strict\]\n\n/);
    expect(output).toContain(`iofs report ${profiles}`);
    expect(output).toMatch(/2 hosts, 4 ranks[^]*Written +4.9 KiB/);
    expect(user.read(`logs/iofs-${job}/report.html`)).toContain('copy.dat');
    const names = ['n1-batch.iofs', 'n1-step0.iofs', 'n2-step0.iofs', 'n2-step1.iofs', 'report.html'];
    expect(readdirSync(profiles)).toEqual(names);
    const sizes = { 'script.dat': 7, 'logs/copy.dat': 1003 };
    for (const rank of [0, 1, 2, 3]) sizes[`rank${rank}.dat`] = 1000 + rank;
    const expected = Object.entries(sizes).map(([name, bytes]) => [join(user.directory, name), bytes]);
    expect(writtenFiles(profiles)).toEqual(Object.fromEntries(expected));
    expect(summaryOf(profiles)).toMatchObject({ complete: true, jobs: [job] });
  });

  test('says what a step and the script wrote out of its sight', async () => {
    const script =
      '#!/bin/sh\necho >made\nsrun -w n2 dd if=/dev/zero of="$OTHER/step.dat" bs=1M count=1 status=none\nseq 30000';
    const [user, other] = [cluster.login({ 'job.sh': script }), cluster.login({})];
    const job = await submit(user, `-w n2 --export=ALL,OTHER=${other.directory} -o out.txt job.sh`);
    expect((await cluster.ended(job)).JobState).toBe('COMPLETED');
    const { missed } = summaryOf(join(user.directory, `iofs-${job}`));
    expect(missed.places).toMatchObject([
      { path: join(other.directory, 'step.dat') },
      { path: join(user.directory, 'out.txt'), how: 'inherited', movedBytes: 168_894 },
    ]);
    expect(user.read('out.txt').replaceAll(/\s+/g, ' ')).toMatch(/Not seen: .* `iofs-sbatch --engine preload SCRIPT`/);
  });

  test("a script and its steps have the environment that they would have had, but for iofs's own variables", async () => {
    const script =
      '#!/bin/bash\n#SBATCH -J named\nenv >script$1; srun env >step$1; srun -J own --export=NONE /usr/bin/env >bare$1';
    const user = cluster.login({ 'job.sh': script });
    const line = (sbatch, index) => `f() { :; }; export -f f; ${sbatch} --parsable -w n1 job.sh ${index}`;
    const submitted = await Promise.all(['sbatch', 'iofs-sbatch'].map((sbatch, index) => user.sh(line(sbatch, index))));
    for (const { stdout } of submitted) expect((await cluster.ended(stdout.trim())).JobState).toBe('COMPLETED');
    const varies = /^(PATH|IOFS_JOB|IOFS_NODE|_|\w+_(JOB_?ID|PORT|PID))=/;
    const variables = (name) =>
      user
        .read(name)
        .split('\n')
        .filter((entry) => !varies.test(entry))
        .toSorted();
    for (const name of ['script', 'step', 'bare']) expect(variables(`${name}1`), name).toEqual(variables(`${name}0`));
  });

  test('the tasks of an array stay apart', async () => {
    const meet = 'echo >$SLURM_ARRAY_TASK_ID; until [ -e 4 ] && [ -e 5 ]; do sleep 0.1; done';
    const user = cluster.login();
    const job = await submit(user, `-w n1 --array=4,5 --wrap 'srun sh -c "${meet}"'`);
    for (const index of [4, 5]) {
      expect((await cluster.ended(`${job}_${index}`)).JobState).toBe('COMPLETED');
      const profiles = join(user.directory, `iofs-${job}_${index}`);
      expect(writtenFiles(profiles)).toEqual({ [`${user.directory}/${index}`]: 1 });
      const writer = summaryOf(profiles).processes.find(({ write }) => write.bytes > 0);
      expect(writer).toMatchObject({ arrayJob: job, arrayIndex: index, step: '0', rank: 0 });
    }
  });

  test('takes a heterogeneous job on stdin, and warns of a step that it cannot wrap', async () => {
    const script = `#!/bin/sh
#SBATCH -o out -w n1
#SBATCH hetjob
#SBATCH -w n2
srun sh -c 'echo >one' : sh -c 'echo 2 >two'
srun --multi-prog programs`;
    const user = cluster.login({ 'job.sh': script, programs: '0 echo unwrapped\n' });
    const job = await submit(user, '--profile-dir elsewhere <job.sh');
    await until(
      'the summary',
      () => existsSync(join(user.directory, `elsewhere/iofs-${job}/report.html`)),
      PATIENCE_MS,
    );
    expect(user.read('out')).toMatch(/^iofs: this step runs unmonitored: .*--multi-prog.*\nunwrapped\n/);
    const written = { [`${user.directory}/one`]: 1, [`${user.directory}/two`]: 2 };
    expect(writtenFiles(join(user.directory, `elsewhere/iofs-${job}`))).toEqual(written);
    expect(summaryOf(join(user.directory, `elsewhere/iofs-${job}`)).complete).toBe(true);
  });

  test('a signal for the batch shell reaches the script once', async () => {
    const script =
      '#!/bin/bash\ntrap "echo caught; n=1" USR1; touch ready; until [ "$n" ]; do sleep 0.1; done; sleep 0.5';
    const user = cluster.login({ 'job.sh': script });
    const job = await submit(user, 'job.sh');
    await until('the script', () => existsSync(join(user.directory, 'ready')), PATIENCE_MS);
    await user.sh(`scancel --batch --signal=USR1 ${job}`);
    expect((await cluster.ended(job)).JobState).toBe('COMPLETED');
    expect(user.read(`slurm-${job}.out`).match(/caught/g)).toHaveLength(1);
  });

  test('sends a running job to the collector, from each node', async () => {
    const script = `#!/bin/sh\nsrun sh -c 'echo >$SLURMD_NODENAME; until [ -e $HOME/go$SLURM_JOB_ID ]; do sleep 0.2; done'`;
    const [site, user] = [cluster.login(), cluster.login({ 'job.sh': script })];
    const collector = site.sh('echo $$ >pid; exec iofs collector --listen 127.0.0.1:8471 --data-dir data');
    const token = join(site.directory, 'data/token');
    await until('the collector', () => existsSync(token), PATIENCE_MS);
    const job = await submit(user, `-N2 --collector http://127.0.0.1:8471 --token-file ${token} job.sh`);
    const arrived = () => {
      const stored = readdirSync(join(site.directory, 'data'), { recursive: true }).filter((name) =>
        /^jobs.*\.iofs$/.test(name),
      );
      const paths = stored
        .map((name) => join(site.directory, 'data', name))
        .filter((path) => statSync(path).size > 1000);
      return paths.length > 0 && Object.keys(writtenFiles(...paths)).length === 2 && summaryOf(...paths);
    };
    expect(await until('both nodes', arrived, PATIENCE_MS)).toMatchObject({
      jobs: [job],
      hosts: ['n1', 'n2'],
      complete: false,
    });
    await user.sh(`touch ~/go${job}`);
    expect((await cluster.ended(job)).JobState).toBe('COMPLETED');
    await site.sh('kill $(cat pid)');
    await collector;
  });

  test('without user namespaces, it monitors the steps through a mount elsewhere', async () => {
    const script = '#!/bin/sh\nsrun sh -c "echo \\$IOFS_MOUNT; echo >\\$SLURMD_NODENAME"';
    const user = cluster.login({ 'job.sh': script, unshare: '#!/bin/sh\necho forbidden >&2; exit 1' });
    const job = await submit(user, '--export=ALL,PATH="$PWD:$PATH" -N2 job.sh');
    expect((await cluster.ended(job)).JobState).toBe('COMPLETED');
    expect(user.read(`slurm-${job}.out`)).toContain('absolute paths bypass');
    const written = { [`${user.directory}/n1`]: 1, [`${user.directory}/n2`]: 1 };
    expect(writtenFiles(join(user.directory, `iofs-${job}`))).toEqual(written);
  });

  test("without user namespaces, a heterogeneous job's step on its other node finds its files", async () => {
    const script =
      '#!/bin/sh\n#SBATCH -o out -w n1\n#SBATCH hetjob\n#SBATCH -w n2\nsrun --het-group=1 dd if=input of=copy';
    const user = cluster.login({ 'job.sh': script, input: 'payload', unshare: '#!/bin/sh\nexit 1' });
    const job = await submit(user, '--export=ALL,PATH="$PWD:$PATH" job.sh');
    await until('the summary', () => existsSync(join(user.directory, `iofs-${job}/report.html`)), PATIENCE_MS);
    expect(readdirSync(join(user.directory, `iofs-${job}`))).toEqual(['n2-step0.iofs', 'report.html']);
    expect(writtenFiles(join(user.directory, `iofs-${job}`))).toEqual({ [`${user.directory}/copy`]: 7 });
  });

  test('a step that cannot be monitored still runs, and is named', async () => {
    const script = `#!/bin/sh
/usr/bin/srun sh -c 'sleep 3; echo full path'
SLURM_BCAST= srun sh -c 'echo "$0" | grep -c slurm_bcast'
(ulimit -n 40; srun echo few files)`;
    const user = cluster.login({ 'job.sh': script });
    const job = await submit(user, '-o out job.sh');
    expect((await cluster.ended(job)).JobState).toBe('COMPLETED');
    expect(user.read('out')).toMatch(/^full path\niofs: this step runs unmonitored: .*SLURM_BCAST.*\n1\n/);
    expect(user.read('out')).toMatch(/ulimit -n 40.*\niofs: running unmonitored\nfew files\n/);
    expect(user.read('out')).toContain('the report lacks steps such as `/usr/bin/srun sh -c sleep 3');
    expect(user.read('out')).toContain('Incomplete: what the job started through srun');
  });

  test('a step that starts in / is counted, and one that cannot be leaves the job incomplete', async () => {
    const script = `#!/bin/sh
srun --chdir=/ sh -c 'echo >"$0/far"' "$PWD"
echo 'no-such-key = 1' >wrong.conf; IOFS_CONFIG_PATH=$PWD/wrong.conf srun true`;
    const user = cluster.login({ 'job.sh': script });
    const job = await submit(user, '-o out job.sh');
    expect((await cluster.ended(job)).JobState).toBe('COMPLETED');
    const profiles = join(user.directory, `iofs-${job}`);
    expect(writtenFiles(profiles)).toMatchObject({ [`${user.directory}/far`]: 1 });
    expect(summaryOf(profiles)).toMatchObject({
      complete: false,
      leftOut: [{ path: expect.stringMatching(/-step1\.unmonitored$/) }],
    });
  });

  test.for([
    ['cannot be made', '--profile-dir /proc/absent --wrap "srun true"', /running unmonitored: cannot create/],
    ['are removed', '--wrap "rm -r iofs-*"', /has removed its profiles/],
  ])('a job whose profiles %s completes, and says so', async ([, words, message]) => {
    const user = cluster.login();
    expect((await cluster.ended(await submit(user, `-o out ${String(words)}`))).JobState).toBe('COMPLETED');
    expect(user.read('out')).toMatch(message);
  });

  test.for([
    ['a missing script', 'absent.sh', /^iofs: cannot read absent.sh/],
    ['a wrong setting', '--mode fast job.sh', /^iofs: --mode /],
    ['a password as a flag', '--in-password x job.sh', /--in-password-file/],
    ['a wrong option of sbatch', '--nodes=many job.sh', /^sbatch: error: /],
    ['a script saved on Windows', 'dos.sh', /DOS line breaks/],
  ])('refuses %s', async ([, words, message]) => {
    const user = cluster.login({ 'job.sh': '#!/bin/sh\ntrue', 'dos.sh': '#!/bin/sh\r\ntrue\r\n' });
    const { code, stdout, stderr } = await user.sh(`iofs-sbatch ${String(words)}`);
    expect([code > 0, stdout]).toEqual([true, '']);
    expect(stderr).toMatch(message);
  });

  test('runs the job unmonitored where monitoring cannot start, and fails it with --strict', async () => {
    const user = cluster.login({ 'job.sh': '#!/bin/sh\necho script ran; srun echo step ran' });
    const [relaxed, strict] = await Promise.all(
      ['', '--strict'].map((flag) => submit(user, `${flag} --watch absent job.sh`)),
    );
    expect(await cluster.ended(relaxed)).toMatchObject({ JobState: 'COMPLETED' });
    expect(user.read(`slurm-${relaxed}.out`)).toMatch(/running unmonitored: .*absent.*\nscript ran\n[^]*step ran\n/);
    expect(await cluster.ended(strict)).toMatchObject({ ExitCode: '125:0' });
    expect(user.read(`slurm-${strict}.out`)).toMatch(/^iofs: cannot use .*absent[^\n]*\n$/);
  });
});

describe('a job that is cut short leaves profiles that open, and nothing else', () => {
  async function expectCleanEnd({ job, profiles, first }, state) {
    expect((await cluster.ended(job)).JobState).toBe(state);
    await until('its processes to end', () => !cluster.processes().some((process) => process.job === job));
    expect(writtenFiles(profiles)).toMatchObject(first);
  }

  test.concurrent('scancel', async () => {
    const endless = await startEndless();
    await endless.user.sh(`scancel ${endless.job}`);
    await expectCleanEnd(endless, 'CANCELLED');
    expect(summaryOf(endless.profiles).complete).toBe(true);
    expect(endless.user.read(`slurm-${endless.job}.out`)).toContain(`iofs report ${endless.profiles}`);
  });

  test.concurrent('SIGKILL to each of its processes', async () => {
    const endless = await startEndless();
    const own = cluster.processes().filter(({ job, uid }) => job === endless.job && uid === UID);
    // Stopped first, so that none lives to see another die.
    for (const signal of ['STOP', 'KILL'])
      await run(['sh', '-c', `kill -${signal} "$@"`, 'sh', ...own.map(({ pid }) => String(pid))]);
    await expectCleanEnd(endless, 'FAILED');
    expect(summaryOf(endless.profiles).complete).toBe(false);
  });

  test.concurrent('the time limit', async () => {
    await expectCleanEnd(await timedOut, 'TIMEOUT');
  });

  test('no process or mount is left, and no node is drained', async () => {
    await until("the user's processes to end", () => !cluster.processes().some(({ uid }) => uid === UID));
    const mounts = cluster.processes().flatMap((process) => process.mounts);
    expect(mounts.filter((line) => line.includes('fuse.iofs') && line.includes(`user_id=${UID},`))).toEqual([]);
    expect(await cluster.nodeStates()).toEqual(['idle', 'idle']);
  });
});
