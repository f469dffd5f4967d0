// Users of the preload service. Their agent is `iofs service run`, which is what the unit starts.
import { chownSync, existsSync, mkdirSync, readdirSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { spawn } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { readProfile } from '../../packages/core/src/profile/reader.ts';
import { IOFS, run, start, until } from '../support/process.ts';
import { scratch } from '../support/scratch.ts';
import { segmentsOf } from '../support/segments.ts';

export const [ALICE, BOB] = [61_001, 61_002];
export const LOGIN = 'eval "$(iofs env)"';

const becoming = (uid) => ['setpriv', `--reuid=${uid}`, `--regid=${uid}`, '--clear-groups'];
export const write = (name, bytes) => `dd if=/dev/zero of=${name} bs=${bytes} count=1 status=none`;

export function batchesIn(directory) {
  const names = readdirSync(directory).filter((name) => name.endsWith('.iofs'));
  return names.flatMap((name) => [...readProfile(join(directory, name))]);
}

/** The bytes that were written to each file, by its last name. */
export function writtenIn(directory) {
  const written = {};
  for (const { path, write: writes } of batchesIn(directory).flatMap(({ scopes }) => scopes.flatMap((s) => s.files))) {
    if (writes?.bytes) written[basename(path)] = (written[basename(path)] ?? 0) + writes.bytes;
  }
  return written;
}

/** A process that answers each line of its input with a line. */
export function converse(argv, { env, cwd }) {
  const child = spawn(argv[0], argv.slice(1), { cwd, env: { ...process.env, ...env }, timeout: 110_000 });
  onTestFinished(() => void child.kill('SIGKILL'));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const talk = {
    pid: child.pid,
    stderr: '',
    ask: async (line) => child.stdin.write(`${line}\n`) && (await lines.next()).value,
  };
  child.stderr.on('data', (text) => (talk.stderr += text));
  return talk;
}

/** `through` leads to the user's host. Without a uid, the user is the test's own. */
export function makeUser({ uid, home = scratch(), through = [], host = hostname(), env: more = {}, iofs = IOFS } = {}) {
  const [runtime, data] = [scratch(), join(home, 'data')];
  mkdirSync(data, { recursive: true });
  if (uid !== undefined) for (const directory of [home, runtime, data]) chownSync(directory, uid, uid);
  const PATH = `${dirname(iofs)}:${uid === undefined ? process.env.PATH : '/usr/local/bin:/usr/bin:/bin'}`;
  const places = { HOME: home, XDG_STATE_HOME: '', XDG_CONFIG_HOME: '', XDG_RUNTIME_DIR: runtime };
  const env = { ...places, IOFS_CONFIG_PATH: '/dev/null', PATH, ...more };
  const as = (argv) => [...through, ...(uid === undefined ? [] : becoming(uid)), ...argv];
  const profiles = join(home, '.local/state/iofs/service', host);
  const link = join(env.XDG_RUNTIME_DIR ? join(env.XDG_RUNTIME_DIR, 'iofs') : profiles, 'agent');
  const options = { cwd: data, env };
  const address = () =>
    existsSync(dirname(link)) && readdirSync(dirname(link)).includes('agent') ? readlinkSync(link) : '';
  return {
    home,
    data,
    link,
    profiles,
    options,
    as,
    address,
    written: () => writtenIn(profiles),
    iofs: (...args) => run(as([iofs, ...args]), options),
    /** Runs a script in a new login shell, which must succeed without a word. Resolves with its output. */
    async shell(script) {
      const { code, stdout, stderr } = await run(as(['sh', '-c', `${LOGIN}; ${script}`]), options);
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      return stdout;
    },
    async startAgent(...flags) {
      const before = address();
      const agent = start(as([iofs, 'service', 'run', '-i', '0.1', ...flags]), options);
      onTestFinished(() => agent.kill());
      await until('the agent', () => ![before, ''].includes(address()) || agent.child.exitCode !== null);
      expect(agent.child.exitCode, agent.output.stderr).toBe(null);
      const end = (signal) => agent.child.kill(signal) && agent.done;
      return {
        pid: agent.child.pid,
        done: agent.done,
        segments: segmentsOf(agent.child.pid),
        crash: () => end('SIGKILL'),
        stop: async () => expect(await end('SIGTERM')).toMatchObject({ code: 0 }),
      };
    },
  };
}
