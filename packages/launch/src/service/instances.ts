/** The files behind installed agents: a unit, which all mounts share, and an environment file for each agent. */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { canonicalDirectory } from '../setup/directories.ts';
import { managerConfigHome } from './systemd.ts';

export interface Instance {
  unit: string;
  /** The unit's file. One of the same name lies in deploy/systemd. */
  unitFile: string;
  /** Its settings. */
  file: string;
  /** The command that runs such an agent in front. */
  inFront: string;
  /** The preload agent has none. */
  mount?: { mountPoint: string; source: string };
}

/** Without a mount point, it means the preload agent. */
export interface InstanceChoice {
  mountPoint?: string;
  engine?: string;
}

let knownConfigHome: string | undefined;

/**
 * The config directory as systemd has it, which does not see an XDG_CONFIG_HOME that only a shell's start-up file sets.
 */
function configHome(): string {
  const base = process.env['XDG_CONFIG_HOME'];
  knownConfigHome ??= managerConfigHome() ?? (base && isAbsolute(base) ? base : join(homedir(), '.config'));
  return knownConfigHome;
}

function unitPath(name: string): string {
  return join(configHome(), 'systemd/user', name);
}

export function preloadInstance(): Instance {
  const unit = 'iofs-preload.service';
  return { unit, unitFile: unitPath(unit), file: join(configHome(), 'iofs/preload.env'), inFront: 'iofs service run' };
}

function mountsDirectory(): string {
  return join(configHome(), 'iofs/mounts');
}

function named(name: string, mountPoint: string, source: string): Instance {
  const files = { unitFile: unitPath('iofs@.service'), file: join(mountsDirectory(), `${name}.env`) };
  return { unit: `iofs@${name}.service`, ...files, inFront: 'iofs mount -f', mount: { mountPoint, source } };
}

/**
 * Resolves links as far as the path exists: the mount point may be gone by now, and its service must still be found.
 */
function canonicalMountPoint(path: string): string {
  const absolute = resolve(path);
  try {
    return canonicalDirectory(absolute, 'the mount point', '');
  } catch {
    return join(canonicalMountPoint(dirname(absolute)), basename(absolute));
  }
}

/**
 * Names an instance by a hash. systemd's own escaping has a length limit, and its backslashes do not survive
 * `EnvironmentFile=`.
 */
export function newInstance(mountPoint: string, source: string): Instance {
  const slug = basename(mountPoint).replace(/\W+/g, '_').slice(0, 40);
  return named(`${slug}-${createHash('sha256').update(mountPoint).digest('hex').slice(0, 8)}`, mountPoint, source);
}

/**
 * The text of an `EnvironmentFile=`. Within double quotes, only a quote, backslash, dollar sign and backtick need
 * escaping.
 */
export function environmentFile(variables: Record<string, string>): string {
  const lines = Object.entries(variables).map(([name, value]) => `${name}="${value.replace(/["\\$`]/g, '\\$&')}"\n`);
  return `# Written by iofs service install, format 1. After a change, restart the unit.\n${lines.join('')}`;
}

function variable(text: string, name: string): string {
  const [, double, single, bare] =
    new RegExp(`^${name}=(?:"((?:[^"\\\\]|\\\\.)*)"|'([^']*)'|(.*))`, 'm').exec(text) ?? [];
  return double?.replace(/\\(["\\$`])/g, '$1') ?? single ?? bare?.trim() ?? '';
}

export function installedInstances(): Instance[] {
  const names = existsSync(mountsDirectory()) ? readdirSync(mountsDirectory()) : [];
  const mounts = names
    .filter((name) => name.endsWith('.env'))
    .map((name) => {
      const text = readFileSync(join(mountsDirectory(), name), 'utf8');
      return named(basename(name, '.env'), variable(text, 'MOUNTPOINT'), variable(text, 'SOURCE'));
    });
  return [preloadInstance()].filter(({ file }) => existsSync(file)).concat(mounts);
}

/** Without a path, the preload agent. */
export function findInstance(path: string | undefined): Instance | undefined {
  const mountPoint = path === undefined ? undefined : canonicalMountPoint(path);
  return installedInstances().find(({ mount }) => mount?.mountPoint === mountPoint);
}

export function requireInstance({ mountPoint, engine }: InstanceChoice): Instance {
  if (mountPoint !== undefined && engine !== undefined) {
    throw new IofsError('service-twice', 'give a mount point or --engine preload, not both', { exitCode: EXIT_USAGE });
  }
  const instance = findInstance(mountPoint);
  if (instance) return instance;
  const message = `no service is installed for ${mountPoint ?? 'preload'}: \`iofs service status\` lists them`;
  // A bare `uninstall` has most likely forgotten its mount point.
  throw new IofsError('service-unknown', message, (mountPoint ?? engine) === undefined ? { exitCode: EXIT_USAGE } : {});
}
