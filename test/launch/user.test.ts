// `iofs run` for an ordinary user, on machines that allow more or less.
import { chmodSync, chownSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, describe, expect, test } from 'vitest';
import { need, which } from '../support/need.ts';
import { IOFS, run, start, succeed, until } from '../support/process.ts';
import { asUser, USER, withOpenFuse } from '../support/user.ts';
import { dropOnly, ENGINES, hiding, summaryOf, withoutUserNamespaces, workspace, writtenFiles } from './support.ts';

beforeEach((context) => need(context, 'root', 'fuse', 'fusermount3'));

function projectDirectory({ directory }) {
  const project = directory('project');
  chownSync(project, 0, USER.secondaryGid);
  chmodSync(project, 0o2770);
  return project;
}

test.for(ENGINES)(
  "%s: writes in a secondary group's directory, with the user's own id and no capability",
  async (engine) => {
    const space = workspace({ owned: true });
    const project = projectDirectory(space);
    const script =
      'mkdir sub && echo data >"$PWD/sub/file" && id -u && grep -E "^Cap(Inh|Prm|Eff|Amb)" /proc/self/status | cut -f2';
    const argv = [IOFS, 'run', '--engine', engine, '-o', space.profile, '--', 'sh', '-c', script];
    const { stdout } = await succeed(asUser(argv, space.home), { cwd: project });
    expect(stdout).toBe(`${USER.uid}\n${'0000000000000000\n'.repeat(4)}`);
    expect(statSync(join(project, 'sub/file'))).toMatchObject({ uid: USER.uid, gid: USER.secondaryGid });
    expect(writtenFiles(space.profile)).toEqual({ [`${project}/sub/file`]: 5 });
  },
);

test('no other process sees a mount while the command runs', async () => {
  const { data, home, profile } = workspace({ owned: true });
  const job = start(asUser([IOFS, 'run', '-o', profile, 'sh', '-c', 'echo $$; exec sleep 100'], home), { cwd: data });
  const pid = await until('the command', () => parseInt(job.output.stdout));
  const mountsOf = (process) =>
    readFileSync(`/proc/${process}/mountinfo`, 'utf8')
      .split('\n')
      .filter((line) => line.includes(`fuse.iofs ${data} `));
  expect([mountsOf(pid).length, mountsOf(job.child.pid).length]).toEqual([1, 0]);
  job.kill();
  await job.done;
});

test.for(ENGINES)("%s: root's command may become another user, and has that user's rights", async (engine) => {
  const { data, home, profile } = workspace();
  chmodSync(data, 0o1777);
  const script = 'echo secret >closed; chmod 600 closed; exec "$@" sh -c "echo >mine; cat closed"';
  const result = await run(
    [IOFS, 'run', '-q', '--engine', engine, '-o', profile, 'sh', '-c', script, 'sh', ...dropOnly(asUser([], home))],
    { cwd: data },
  );
  expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('Permission denied') });
  expect(statSync(join(data, 'mine')).uid).toBe(USER.uid);
});

test('the mount forbids what its source forbids', async () => {
  const { data, profile } = workspace();
  const script =
    'mount -t tmpfs -o noexec,nosuid none "$1" && cp /bin/true "$1" && "$0" run -w "$1" -o "$2" -- "$1/true"';
  expect((await run(['unshare', '--mount', 'sh', '-c', script, IOFS, data, profile])).code).toBe(126);
});

test('without a usable /dev/fuse it names the cure, before the program starts', async () => {
  const { data, home } = workspace({ owned: true });
  const argv = [
    'sh',
    '-c',
    'chmod 600 /dev/fuse && exec "$@"',
    'sh',
    ...dropOnly(asUser([IOFS, 'run', '--engine=direct', 'touch', 'started'], home)),
  ];
  const { code, stderr } = await run(withOpenFuse(argv), { cwd: data });
  expect([code, existsSync(join(data, 'started'))]).toEqual([125, false]);
  expect(stderr).toMatch(/^iofs: cannot open \/dev\/fuse: permission denied; .*chmod 666 \/dev\/fuse`\n$/);
});

describe('without fusermount3', () => {
  const runIn = (cwd, { home, profile }) =>
    run(hiding(which('fusermount3'), asUser([IOFS, 'run', '-o', profile, 'sh', '-c', 'echo >"$PWD/a"'], home)), {
      cwd,
    });

  test('it mounts inside the namespace', async () => {
    const space = workspace({ owned: true });
    expect((await runIn(space.data, space)).code).toBe(0);
    expect(writtenFiles(space.profile)).toEqual({ [`${space.data}/a`]: 1 });
  });
});

describe('without user namespaces', () => {
  function fallback(space, flags, script) {
    const iofs = dropOnly(
      asUser([IOFS, 'run', ...flags, '-o', space.profile, 'sh', '-c', script, space.data], space.home),
    );
    return withOpenFuse(withoutUserNamespaces(space.directory('root'), space.data, iofs));
  }

  test.for(ENGINES)('%s: the command starts in a mount elsewhere, and the user is told', async (engine) => {
    const space = workspace({ owned: true });
    const script = 'echo 1 >relative; echo 22 >"$IOFS_MOUNT/named"; echo 333 >"$0/absolute"; echo "$IOFS_MOUNT"; pwd';
    const { stdout, stderr } = await succeed(fallback(space, ['--engine', engine], script));
    const [mount, directory] = stdout.split('\n');
    expect(directory).toBe(mount);
    expect(stderr).toContain('absolute paths bypass');
    expect(writtenFiles(space.profile)).toEqual({ [`${space.data}/relative`]: 2, [`${space.data}/named`]: 3 });
    expect(existsSync(dirname(mount))).toBe(false);
  });

  test('a file that went round the mount is named', async () => {
    const space = workspace({ owned: true });
    const file = join(space.data, 'absolute');
    await succeed(fallback(space, [], `echo >relative; head -c 1M /dev/zero >${file}`));
    const { places, write } = summaryOf(space.profile).missed;
    expect(places).toMatchObject([space.data, file].map((path) => ({ path, how: 'bypass' })));
    expect(write.bytes).toBeGreaterThanOrEqual(2 ** 20);
  });

  test('SIGKILL to the whole job leaves no mount either', async () => {
    const job = start(fallback(workspace({ owned: true }), [], 'echo "$IOFS_MOUNT"; exec sleep 100'));
    const mount = await until('the command', () => job.output.stdout.trim());
    expect(existsSync(mount)).toBe(true);
    job.kill();
    await job.done;
    // A directory with a mount on it could not be removed.
    await until('the mount point to go', () => !existsSync(dirname(mount)));
  });

  test("a start clears a killed job's mount, and makes no call on a live one", async () => {
    const { data, home, directory, profile } = workspace({ owned: true });
    const bin = directory('bin');
    writeFileSync(join(bin, 'unshare'), '#!/bin/sh\nexit 1', { mode: 0o755 });
    // The script kills the second job together with the process that would clean up after it, as ending a cgroup does.
    // Each job has its own FIFO to say that it runs. With a shared one, the second `read` could start while the first
    // job still had the FIFO open, and get end-of-file instead of the mount point.
    const script = `
      PATH=$1:$PATH; cd "$2"; mkfifo "$HOME/live" "$HOME/told" "$HOME/gate"
      "$0" run -q -o "$3" -w "$2" sh -c 'echo >"$HOME/live"; read x <"$HOME/gate"' & read x <"$HOME/live"
      "$0" run -q -o /dev/null sh -c 'echo "$IOFS_MOUNT" >"$HOME/told"; exec sleep 100' & read point <"$HOME/told"
      all="$! $(cat /proc/$!/task/*/children)"; kill -STOP $all; kill -KILL $all; wait $!
      grep -c " $point " /proc/self/mountinfo
      "$0" run -q -o /dev/null sh -c 'while grep -q " $0 " /proc/self/mountinfo; do sleep 0.1; done' "$point"
      echo >"$HOME/gate"; wait`;
    expect((await succeed(asUser(['sh', '-c', script, IOFS, bin, data, profile], home))).stdout).toBe('1\n');
    expect(summaryOf(profile).operations).not.toHaveProperty('statfs');
  });
});
