// `iofs env` in the shells that people log in with.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ENGINE_FILES } from '../../packages/probe/src/libraries.ts';
import { need, REPO } from '../support/need.ts';
import { IOFS, run, succeed } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { LOGIN, makeUser, write } from './support.ts';

const DIST = join(REPO, 'packages/cli/dist');
const LIBRARIES = ENGINE_FILES.map((file) => join(DIST, file)).join(':');
const SHELLS = {
  dash: [['-eu'], LOGIN],
  bash: [['-eu'], LOGIN],
  zsh: [['-feu'], LOGIN],
  tcsh: [['-fe'], 'eval "`iofs env csh`"'],
  fish: [['--no-config'], 'iofs env fish | source'],
};

/** All of an installation that `iofs env` uses. Returns its command. */
function copyInstallation(directory) {
  cpSync(join(IOFS, '..'), join(directory, 'bin'), { recursive: true });
  for (const file of ['commands.sh', ...ENGINE_FILES]) cpSync(join(DIST, file), join(directory, 'dist', file));
  return join(directory, 'bin/iofs');
}

test.for(Object.keys(SHELLS))(
  '%s: twice is as once, other entries stay, and names stay text',
  async (shell, context) => {
    need(context, shell);
    const runtime = join(scratch(), `it's "a" $HOME \`id\` \\ \\' !! * ;`);
    mkdirSync(runtime);
    const { options } = makeUser({ env: { XDG_RUNTIME_DIR: runtime, LD_PRELOAD: 'libm.so.6 librt.so.1' } });
    const [flags, line] = SHELLS[shell];
    const show = 'printenv LD_PRELOAD; printenv IOFS_PROBE';
    // No Node is needed, which a profile may not have put on PATH yet.
    const env = { ...options.env, IOFS_NODE: '/absent' };
    const { stdout, stderr } = await succeed([shell, ...flags, '-c', [line, show, line, show].join('\n')], { env });
    const once = `libm.so.6:librt.so.1:${LIBRARIES}\n@${runtime}/iofs/agent:${LIBRARIES}\n`;
    expect({ stdout, stderr }).toEqual({ stdout: once + once, stderr: '' });
  },
);

test('a probe that cannot load is left out, and the login goes on', async () => {
  const directory = scratch();
  const iofs = copyInstallation(directory);
  expect((await succeed([iofs, 'env'])).stdout).toContain('LD_PRELOAD');
  writeFileSync(join(directory, 'dist/libiofs.so'), 'for another processor');
  expect(await run([iofs, 'env'])).toMatchObject({ code: 0, stdout: '', stderr: '' });
});

test('another installation takes the place of the first, even one whose path has a blank', async () => {
  const user = makeUser();
  const agent = await user.startAgent();
  const iofs = copyInstallation(join(user.home, 'my iofs'));
  const inner = `eval "$("${iofs}" env)"; ${write('file', 50)}; printenv LD_PRELOAD`;
  expect((await user.shell(`sh -c '${inner}'`)).trim().split(':')).toEqual(
    ENGINE_FILES.map((file) => expect.stringMatching(`^${user.home}/.local/state/iofs/probe/\\d+/${file}$`)),
  );
  await agent.stop();
  expect(user.written()).toEqual({ file: 50 });
});

test('an empty IOFS_PROBE keeps it out, and an unknown shell is wrong usage', async () => {
  expect(await run([IOFS, 'env'], { env: { IOFS_PROBE: '' } })).toMatchObject({ code: 0, stdout: '' });
  expect(await run([IOFS, 'env', 'cmd'])).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(/fish/) });
});
