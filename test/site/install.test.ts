// Every way to get iofs, from a git repository of the working tree. The tests share one clone, and run in order.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { ENGINES } from '@iofs-ts/core/batch';
import { need, REPO } from '../support/need.ts';
import { run, succeed } from '../support/process.ts';
import { makeScratch, scratch } from '../support/scratch.ts';
import { snapshot } from '../support/snapshot.ts';
import { asUser, USER } from '../support/user.ts';

const SLOW = 600_000;
const { path: root, remove } = makeScratch();
const [origin, clone, tools] = ['origin', 'a clone', 'tools'].map((name) => join(root, name));
const tarball = join(root, `iofs-ts-${JSON.parse(readFileSync(join(REPO, 'package.json'), 'utf8')).version}.tgz`);

function npm(args, cwd, { compiler = false } = {}) {
  const lacking = compiler ? {} : { PATH: `${tools}:${process.env.PATH}`, CI: '' };
  const env = { ...lacking, npm_config_prefer_offline: 'true' };
  return succeed(['npm', ...args], { cwd, env, timeoutMs: SLOW });
}

/** Without the settings that an outer npm exports, which name root's directories. */
function npmAsUser(args, home, cwd = home) {
  const env = Object.fromEntries(Object.keys(process.env).flatMap((name) => (/^npm_/i.test(name) ? [[name]] : [])));
  return succeed(['unshare', '--net', ...asUser(['npm', ...args], home)], { cwd, env, timeoutMs: SLOW });
}

async function userHome() {
  const home = scratch();
  await succeed(['chown', `${USER.uid}:${USER.gid}`, home]);
  return home;
}

/** Runs the engines as an ordinary user, makes the HTML report, and explains a finding. */
async function expectWorking(iofs, { wrap = (argv) => argv, engines = ENGINES } = {}) {
  const home = await userHome();
  const script = `for engine in ${engines.join(' ')}; do
      "$0" run --engine $engine -o $engine.iofs -- dd if=/dev/zero of=data bs=4096 count=25
    done
    "$0" report direct.iofs --html report.html >/dev/null
    "$0" explain small-writes | grep -q '^The fix'
    "$0" report *.iofs --json`;
  const { stdout } = await succeed(wrap(asUser(['sh', '-ec', script, iofs], home)), { cwd: home, timeoutMs: SLOW });
  expect(JSON.parse(stdout).operations.write.bytes).toBe(engines.length * 25 * 4096);
  expect(readFileSync(join(home, 'report.html'), 'utf8')).toContain(join(home, 'data'));
}

beforeAll(async () => {
  mkdirSync(tools);
  for (const compiler of ['cc', 'c++', 'gcc', 'g++', 'clang', 'make']) {
    writeFileSync(join(tools, compiler), `#!/bin/sh\necho "${compiler} was called" >&2; exit 1\n`, { mode: 0o755 });
  }
  await snapshot(origin);
  await succeed(['git', 'clone', '-q', origin, clone]);
});
beforeEach((context) => need(context, 'root', 'fuse', 'git', 'npm'));
afterAll(remove);

test('npm start on a fresh clone installs, builds and mends a program', { timeout: SLOW }, async () => {
  const { stderr } = await npm(['start'], clone);
  expect(stderr).toMatch(/reopen-churn[^]*The mended source: .* same output/);
  expect(readdirSync(clone).filter((name) => name.endsWith('.iofs'))).toEqual([]);
  // With arguments it is iofs, in the directory of the caller.
  const docs = join(clone, 'docs');
  const profile = '../packages/core/test/fixtures/profile-v1.iofs';
  const { stdout } = await npm(['start', '--silent', '--', 'report', profile, '--json'], docs);
  expect(JSON.parse(stdout).operations.write.count).toBe(100);
  expect((await succeed(['git', 'status', '--porcelain'], { cwd: clone })).stdout).toBe('');
});

test('the tarball installs offline, with no root, no dependency and no script', { timeout: SLOW }, async () => {
  const pack = async () => (await npm(['pack', '--pack-destination', root], clone)).stderr;
  expect(await pack()).toContain('this package has no preload engine');
  await npm(['run', 'build:probe'], clone, { compiler: true });
  expect(await pack()).not.toContain('iofs: this package');
  const home = await userHome();
  const install = ['install', '--global', '--offline', '--foreground-scripts', '--prefix', home, tarball];
  const { stdout, stderr } = await npmAsUser(install, home);
  expect(stdout.trim()).toMatch(/^added 1 package in \S+$/);
  // npm 11 mentions `prepare`, although it never runs that for a tarball.
  expect(stderr).not.toMatch(/warn (?!install-scripts)/);
  expect(readdirSync(join(home, 'bin')).toSorted()).toEqual(['iofs', 'iofs-sbatch', 'iofs-task']);
  await expectWorking(join(home, 'bin/iofs'));

  const installed = join(home, 'lib/node_modules/iofs-ts');
  expect(existsSync(join(installed, 'deploy/systemd/iofs@.service'))).toBe(true);
  const licences = readFileSync(join(installed, 'packages/cli/dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
  for (const name of ['koffi', 'piscina', 'undici', 'msgpackr', 'convict', 'uplot', 'libfuse']) {
    expect(licences).toMatch(new RegExp(`^${name} \\d`, 'm'));
  }
});

test('a git URL installs globally, and builds the probe', { timeout: SLOW }, async () => {
  const prefix = scratch();
  await npm(['install', '--global', '--prefix', prefix, `git+file://${origin}`], prefix, { compiler: true });
  await expectWorking(join(prefix, 'bin/iofs'));
});

test('a git URL installs into a project, and with no compiler lacks only the probe', { timeout: SLOW }, async () => {
  const prefix = scratch();
  await npm(['install', '--no-global', '--prefix', prefix, `git+file://${origin}`], prefix);
  const iofs = join(prefix, 'node_modules/.bin/iofs');
  await expectWorking(iofs, { engines: ['direct', 'fuse-native'] });
  expect(await run([iofs, 'run', '--engine', 'preload', 'true'], { cwd: prefix })).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('with a C compiler (cc), install iofs again from git'),
  });
});

test('the relocatable directory works moved, read-only and with no other Node', { timeout: SLOW }, async (context) => {
  need(context, 'modulecmd', 'man');
  const config = join(root, 'site.conf');
  writeFileSync(config, 'no-such-key = 1\n');
  await npm(['run', 'relocatable', '--', '../built', '--config-path', config], clone);
  const moved = join(root, 'moved here');
  renameSync(join(root, 'built'), moved);
  const hide = 'mount --bind -o ro "$0" "$0"; mount --bind /dev/null "$1"; shift; exec "$@"';
  const confined = (argv) => ['unshare', '--mount', 'sh', '-ec', hide, moved, process.execPath, ...argv];
  await expectWorking(join(moved, 'bin/iofs'), { wrap: confined });

  const session = 'eval "$(modulecmd sh load iofs)"; man -w iofs; unset IOFS_CONFIG_PATH; iofs run -- true';
  renameSync(moved, join(root, 'module'));
  const env = { MODULEPATH: join(root, 'module/share/modulefiles'), MANPATH: '/usr/share/man' };
  const { stdout, stderr } = await run(['sh', '-ec', session], { cwd: scratch(), env });
  expect(stdout).toContain(join(root, 'module'));
  expect(stderr).toContain(`${config}:1: unknown key no-such-key`);
});

test('npm start builds and runs for an ordinary user too', { timeout: SLOW }, async () => {
  const script = 'git clean -qfdx --exclude=/node_modules; chown -R "$0" .';
  await succeed(['sh', '-ec', script, `${USER.uid}:${USER.gid}`], { cwd: clone });
  const { stderr } = await npmAsUser(['start'], await userHome(), clone);
  expect(stderr).toMatch(/^iofs: building$[^]*reopen-churn[^]*The mended source: .* same output/m);
});

test('the lock file links every workspace package, so none comes from a registry', () => {
  const { packages } = JSON.parse(readFileSync(join(REPO, 'package-lock.json'), 'utf8'));
  const wanted = Object.values(packages).flatMap(({ dependencies = {} }) => Object.entries(dependencies));
  const own = wanted.filter(([name]) => name.startsWith('@iofs-ts/'));
  expect(own.length).toBeGreaterThan(0);
  for (const [name, range] of own) {
    expect(range).toMatch(/^file:/);
    expect(packages[`node_modules/${name}`].link).toBe(true);
  }
});
