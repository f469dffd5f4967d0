/** `iofs service install` and `uninstall`. */
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { printable } from '@iofs-ts/core/text/printable';
import { printLine } from '@iofs-ts/core/text/say';
import { canonicalDirectory } from '../setup/directories.ts';
import {
  environmentFile,
  findInstance,
  installedInstances,
  type Instance,
  newInstance,
  requireInstance,
  TEMPLATE_NAME,
  templatePath,
} from './instances.ts';
import { lastComplaint, lingeringAdvice, requireManager, systemctl, trySystemctl } from './systemd.ts';

/** The settings may hold secrets. systemd warns of a unit that others cannot read. */
const SETTINGS_MODE = 0o600;
const UNIT_MODE = 0o644;

function existingDirectory(path: string, role: string): string {
  try {
    return canonicalDirectory(path, role, 'give a directory that exists');
  } catch (error) {
    throw new IofsError('service-directory', describeError(error), { exitCode: EXIT_USAGE });
  }
}

/** Writes the file atomically: whole, or not at all. */
function write(path: string, text: string, mode: number): void {
  const draft = `${path}.${process.pid}`;
  try {
    makeDirectoriesSync(dirname(path), 0o700);
    writeFileSync(draft, text, { mode, flag: 'wx' });
    renameSync(draft, path);
  } catch (error) {
    throw new IofsError('service-unwritable', `cannot write ${path}: ${describeError(error)}`, { cause: error });
  }
}

function remove({ unit, file }: Instance): void {
  trySystemctl('disable', unit);
  trySystemctl('reset-failed', unit);
  rmSync(file, { force: true });
  if (installedInstances().length === 0) rmSync(templatePath(), { force: true });
  systemctl('daemon-reload');
}

/** Starts the agent with new settings. If it does not start, the earlier settings are put back. */
function start(instance: Instance, settings: string): void {
  const { unit, file } = instance;
  const before = existsSync(file) ? readFileSync(file, 'utf8') : undefined;
  // The running agent is stopped first, since its unit's stop command reads the settings file.
  if (before !== undefined) trySystemctl('stop', unit);
  write(templatePath(), readFileSync(builtFile(`../../../deploy/systemd/${TEMPLATE_NAME}`), 'utf8'), UNIT_MODE);
  write(file, settings, SETTINGS_MODE);
  systemctl('daemon-reload');
  const started = trySystemctl('start', unit);
  if (started.ok) return;
  trySystemctl('stop', unit);
  const cause = lastComplaint(unit) ?? `${started.text} (\`iofs mount -f\` with the same arguments shows why)`;
  if (before === undefined) remove(instance);
  else {
    write(file, before, SETTINGS_MODE);
    trySystemctl('start', unit);
  }
  const outcome = before === undefined ? 'nothing was installed' : 'its old settings are back';
  throw new IofsError('service-failed', `the agent did not start, so ${outcome}: ${cause}`);
}

/** `settings` are the environment variables that the agent will get. */
export function install(mountPath: string, sourcePath: string, settings: Record<string, string>): void {
  const source = existingDirectory(sourcePath, 'the source');
  const mountPoint = existingDirectory(mountPath, 'the mount point');
  requireManager();
  const instance = findInstance(mountPoint) ?? newInstance(mountPoint, source);
  const program = { PROGRAM: builtFile('../bin/iofs'), IOFS_NODE: process.execPath };
  start(instance, environmentFile({ MOUNTPOINT: mountPoint, SOURCE: source, ...program, ...settings }));
  systemctl('enable', instance.unit);
  printLine(printable(`${mountPoint} shows ${source}, monitored by ${instance.unit}.`));
  printLine(printable(`Its settings are in ${instance.file}.`));
  const advice = lingeringAdvice();
  if (advice) printLine(advice);
}

export function uninstall(mountPath: string): void {
  const instance = requireInstance(mountPath);
  requireManager();
  systemctl('stop', instance.unit);
  remove(instance);
  printLine(printable(`Stopped and removed ${instance.unit}.`));
}
