// The preload engine and real Apptainer, as an ordinary user.
import { mkdirSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { reportOf } from '../pipeline/monitored.ts';
import { APPTAINER, makeImage } from '../support/apptainer.ts';
import { need } from '../support/need.ts';
import { IOFS, succeed } from '../support/process.ts';
import { asUser, USER } from '../support/user.ts';
import { compiler, stage } from './support.ts';

const OLD_GLIBC = '/var/cache/iofs-ci/sysroot217/x86_64-conda-linux-gnu/sysroot';
const PATH = `/usr/local/bin:/usr/bin:/bin:${dirname(APPTAINER)}`;
const COPY = 'dd if=input of=copy bs=100 status=none';
/** `awk` brings libm, which stands for a library that the user preloads. */
const TOOLS = ['/bin/sh', '/bin/dd', '/usr/bin/awk'];
const compile = compiler();

beforeEach((context) => need(context, 'root', APPTAINER));

/** Runs a shell line, or a command, in `data`. The image is `../image`. */
async function contained(command, { programs = TOOLS, engine = 'preload', env = [], prepare = async () => {} } = {}) {
  const place = stage();
  const { top, data, profile } = place;
  await makeImage(join(top, 'image'), programs);
  for (const name of ['home', 'a b', 'other']) mkdirSync(join(top, name));
  await prepare(place);
  await succeed(['chown', '-R', `${USER.uid}:${USER.gid}`, top]);
  const argv = typeof command === 'string' ? ['sh', '-c', command] : command;
  const iofs = [IOFS, 'run', '-q', '--engine', engine, '-o', profile, '--', ...argv];

  const output = await succeed(asUser(['env', `PATH=${PATH}`, ...env, ...iofs], join(top, 'home')), { cwd: data });
  const report = await reportOf(profile);
  const written = report.files.filter(({ write }) => write.count > 0);
  const writes = Object.fromEntries(written.map((file) => [relative(top, file.path), file.write.count]));
  return { ...place, ...output, report, writes, unseen: (report.unseen ?? []).map(({ reason }) => reason) };
}

const exec = (flags, ...argv) => ['apptainer', 'exec', ...flags, '../image', ...argv];

test.for([{ flags: [] }, { flags: ['--pid', '--no-home', '--cleanenv'] }])(
  'calls inside are counted with $flags',
  async ({ flags }) => {
    const { stderr, writes, unseen, report } = await contained(exec(flags, 'sh', '-c', `${COPY}; :`));
    expect({ stderr, writes, unseen }).toEqual({ stderr: '', writes: { 'data/copy': 100 }, unseen: [] });
    expect(report.notices).toEqual([]);
  },
);

test("a workflow's containers name their files by the path on the host", async () => {
  const step = (launcher, target, count) =>
    `${launcher} ../image dd if=/dev/zero of=${target}/out bs=10 count=${count} status=none`;
  const { stderr, writes, unseen } = await contained(
    [
      step('apptainer exec -B "../a b:/data"', '/data', 3),
      step('singularity exec -pe -B ../other:/data', '/data', 5),
      step('APPTAINER_BINDPATH="$PWD/sub:/var/lib/db" apptainer exec --contain', '/var/lib/db', 7),
      'apptainer --version',
    ].join(' && '),
  );
  expect({ stderr, unseen }).toEqual({ stderr: '', unseen: [] });
  expect(writes).toEqual({ 'a b/out': 3, 'other/out': 5, 'data/sub/out': 7 });
});

test("a SIF image is entered by `run`, and keeps its own LD_PRELOAD and the user's variables", async () => {
  const prepare = async ({ top }) => {
    const own = join(top, 'image/.singularity.d');
    mkdirSync(join(own, 'env'), { recursive: true });
    writeFileSync(join(own, 'env/90-environment.sh'), 'export LD_PRELOAD=libm.so.6\n');
    // Apptainer sets the user's variables when it comes to this file, which every real image has.
    writeFileSync(join(own, 'env/99-base.sh'), '');
    writeFileSync(join(own, 'runscript'), `#!/bin/sh\n${COPY}; echo $LD_PRELOAD $GIVEN\n`, { mode: 0o755 });
    await succeed([APPTAINER, 'build', join(top, 'image.sif'), join(top, 'image')], { env: { HOME: top, PATH } });
  };
  const argv = ['apptainer', '--silent', 'run', '--env', 'GIVEN=yes', '../image.sif'];
  const { stdout, stderr, writes, unseen } = await contained(argv, { prepare });
  expect({ stderr, writes, unseen }).toEqual({ stderr: '', writes: { 'data/copy': 100 }, unseen: [] });
  expect(stdout).toMatch(/^libm.so.6:\/.iofs\/libiofs.so:\S+ yes\n$/);
});

const program = async (...how) => [await compile('contained.c', ...how), '/bin/app'];
const withGlibc = async () => [...TOOLS, await program()];

test.for([
  {
    title: 'musl',
    needs: ['musl-gcc'],
    programs: async () => [await program([], 'musl-gcc'), ['/lib/ld-musl-x86_64.so.1', '/lib/ld-musl-x86_64.so.1']],
    reason: 'image',
  },
  {
    title: 'glibc 2.17',
    needs: [OLD_GLIBC],
    programs: async () => [
      await program([`--sysroot=${OLD_GLIBC}`, `-B${OLD_GLIBC}/usr/lib64`, `-L${OLD_GLIBC}/lib64`]),
      ...['ld-linux-x86-64.so.2', 'libc.so.6', 'libpthread.so.0'].map((name) => [
        realpathSync(`${OLD_GLIBC}/lib64/${name}`),
        `/lib64/${name}`,
      ]),
    ],
    reason: 'image',
  },
  { title: '--ipc', flags: ['-ei'], reason: 'ipc' },
  { title: '--no-eval', flags: ['--no-eval'], reason: 'container' },
  { title: "the user's LD_PRELOAD", env: ['LD_PRELOAD=libm.so.6'], preload: 'libm.so.6', reason: 'container' },
])('with $title the program runs as it would have, and the report says why it is unseen', async (row, context) => {
  const { needs = [], programs = withGlibc, flags = [], env, preload = '', reason } = row;
  need(context, ...needs);
  const { stdout, stderr, unseen, report, data } = await contained(exec(flags, 'app'), {
    programs: await programs(),
    env,
  });
  expect({ stdout, stderr, unseen }).toEqual({ stdout: `[${preload}]\n`, stderr: '', unseen: [reason] });
  expect(statSync(join(data, 'copy')).size).toBe(10_000);
  expect(report.notices.join()).toMatch(/Not seen: apptainer .*To see it: `iofs run --engine direct/);
});

test('the FUSE engine, which the report then suggests, sees into such a container', async () => {
  const { writes } = await contained(exec(['--ipc'], ...COPY.split(' ')), { engine: 'direct' });
  expect(writes).toEqual({ 'data/copy': 100 });
});
