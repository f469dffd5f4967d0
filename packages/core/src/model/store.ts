/** Calibrated models, remembered by filesystem in the state directory. Each is an ordinary model file. */
import { createHash } from 'node:crypto';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { makeDirectoriesSync } from '../directories.ts';
import type { ModelRow } from '../batch.ts';
import { describeError, IofsError } from '../errors.ts';
import { stateDirectory } from '../installation.ts';
import { readModel, writeModel } from './file.ts';

const O_PATH = 0o10000000;
/** Network filesystems are the same storage on every node that mounts them, so one calibration serves a cluster. */
const SHARED_TYPES = /^(nfs4?|lustre|gpfs|beegfs|ceph|cifs|smb3|panfs|wekafs|pvfs2|fuse\.(glusterfs|daos))$/;

export interface FilesystemIdentity {
  type: string;
  /** What is mounted, and where. */
  source: string;
  mountPoint: string;
  /** A key that is the same for every directory of the filesystem, through bind mounts and after a reboot. Safe as a file name. */
  key: string;
}

function mountId(directory: string): string | undefined {
  const fd = openSync(directory, O_PATH);
  try {
    return /^mnt_id:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))?.[1];
  } finally {
    closeSync(fd);
  }
}

function unescapeField(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

export function filesystemOf(directory: string): FilesystemIdentity {
  const id = mountId(directory);
  const mounts = readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
  // A chroot hides the mount that it lies in; the path is then all there is to go by.
  const fields = mounts.find((line) => line.startsWith(`${id} `))?.split(' ') ?? [];
  const [type = 'unknown', source = ''] = fields.slice(fields.indexOf('-') + 1);
  const identity = [type, source];
  if (!SHARED_TYPES.test(type)) identity.push(hostname());
  // A source such as `tmpfs` or `overlay` names no storage.
  if (!/[/:]/.test(source)) identity.push(fields[4] ?? directory);
  const digest = createHash('sha256').update(identity.join('\n')).digest('hex');
  const key = `${type.replace(/[^\w.]/g, '_')}-${digest.slice(0, 16)}`;
  return { type, source: unescapeField(source), mountPoint: unescapeField(fields[4] ?? directory), key };
}

export function rememberedModelPath(directory: string): string {
  return join(stateDirectory(), 'models', `${filesystemOf(directory).key}.csv`);
}

/** Returns the path of the remembered copy. */
export function rememberModel(directory: string, rows: readonly ModelRow[]): string {
  const path = rememberedModelPath(directory);
  try {
    makeDirectoriesSync(dirname(path), 0o700);
  } catch (error) {
    throw new IofsError('state-unwritable', `cannot create ${dirname(path)}: ${describeError(error)}`);
  }
  writeModel(path, rows);
  return path;
}

/** The model of the filesystem that holds `directory`. It never throws: a run goes on without a damaged model. */
export function rememberedModel(directory: string, notice?: (message: string) => void): ModelRow[] | undefined {
  if (!existsSync(join(stateDirectory(), 'models'))) return undefined;
  try {
    const path = rememberedModelPath(directory);
    return existsSync(path) ? readModel(path) : undefined;
  } catch (error) {
    notice?.(`not using the remembered model for ${directory}; calibrate again (${describeError(error)})`);
    return undefined;
  }
}
