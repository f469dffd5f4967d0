/** The files behind installed agents: one template unit, and an environment file for each mount. */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { IofsError } from '@iofs-ts/core/errors';
import { canonicalDirectory } from '../setup/directories.ts';
import { managerConfigHome } from './systemd.ts';

export const TEMPLATE_NAME = 'iofs@.service';

export interface Instance {
  unit: string;
  file: string;
  mountPoint: string;
  source: string;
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

export function templatePath(): string {
  return join(configHome(), 'systemd/user', TEMPLATE_NAME);
}

function mountsDirectory(): string {
  return join(configHome(), 'iofs/mounts');
}

function named(name: string, mountPoint: string, source: string): Instance {
  return { unit: `iofs@${name}.service`, file: join(mountsDirectory(), `${name}.env`), mountPoint, source };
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
  return names
    .filter((name) => name.endsWith('.env'))
    .map((name) => {
      const text = readFileSync(join(mountsDirectory(), name), 'utf8');
      return named(basename(name, '.env'), variable(text, 'MOUNTPOINT'), variable(text, 'SOURCE'));
    });
}

export function findInstance(path: string): Instance | undefined {
  const mountPoint = canonicalMountPoint(path);
  return installedInstances().find((instance) => instance.mountPoint === mountPoint);
}

export function requireInstance(path: string): Instance {
  const instance = findInstance(path);
  if (instance) return instance;
  throw new IofsError('service-unknown', `no service is installed for ${path}: \`iofs service status\` lists them`);
}
