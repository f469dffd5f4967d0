/** The user's own systemd, through its commands. */
import { spawnSync } from 'node:child_process';
import { describeError, IofsError } from '@iofs-ts/core/errors';

/** Longer than systemd's own 90 s, for a stop and then a start. */
const TIMEOUT_MS = 200_000;

interface Outcome {
  ok: boolean;
  /** What the command printed, or else why it failed. */
  text: string;
}

function call(program: string, args: string[]): Outcome {
  const { status, stdout, stderr, error } = spawnSync(program, args, { encoding: 'utf8', timeout: TIMEOUT_MS });
  if (error) return { ok: false, text: `${program}: ${describeError(error)}` };
  return { ok: status === 0, text: status === 0 ? stdout.trim() : stderr.trim().split('\n')[0]! };
}

export function trySystemctl(...args: string[]): Outcome {
  return call('systemctl', ['--user', ...args]);
}

export function systemctl(...args: string[]): string {
  const { ok, text } = trySystemctl(...args);
  if (!ok) throw new IofsError('systemctl-failed', `systemctl --user ${args.join(' ')} failed: ${text}`);
  return text;
}

export function requireManager(): void {
  const { ok, text } = trySystemctl('show', '--property=Version');
  if (ok) return;
  const cure =
    'log in through ssh or the console rather than su or sudo, or use `iofs mount` or `iofs service run`, which need no systemd';
  throw new IofsError('no-user-manager', `cannot reach systemd --user (${text}): ${cure}`);
}

/** The manager's config directory, from the first entry of its unit path. An entry with a space comes in quotes. */
export function managerConfigHome(): string | undefined {
  const { ok, text } = trySystemctl('show', '--property=UnitPath');
  const found = ok ? /^UnitPath=("?)(\/.*?)\/systemd\/user\.control\1( |$)/.exec(text) : null;
  return found?.[1] ? found[2]!.replace(/\\(.)/g, '$1') : found?.[2];
}

export function properties(unit: string, names: string[]): Map<string, string> {
  const lines = systemctl('show', `--property=${names.join(',')}`, unit).split('\n');
  return new Map(lines.map((line) => [line.slice(0, line.indexOf('=')), line.slice(line.indexOf('=') + 1)]));
}

/** What the agent said last, if the user may read the journal. On many sites they may not. */
export function lastComplaint(unit: string): string | undefined {
  const { ok, text } = call('journalctl', [`--user-unit=${unit}`, '--output=cat', '--lines=20', '--quiet']);
  const line = ok ? text.split('\n').findLast((candidate) => candidate.startsWith('iofs: ')) : undefined;
  return line?.slice('iofs: '.length);
}

/** Without lingering, systemd stops a user's units when their last session ends. */
export function lingeringAdvice(): string | undefined {
  const { ok, text } = call('loginctl', ['show-user', String(process.getuid!()), '--property=Linger']);
  if (ok && text === 'Linger=yes') return undefined;
  return 'The agent stops when you log out. To keep it, run `loginctl enable-linger`; some sites leave that to an administrator.';
}
