/** `iofs service install` and `uninstall`. */
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { makeDirectoriesSync } from '@iofs-ts/core/directories';
import { describeError, EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';
import { printable } from '@iofs-ts/core/text/printable';
import { printLine } from '@iofs-ts/core/text/say';
import { quotedForScript } from '@iofs-ts/core/text/shell-quote';
import { canonicalDirectory, openWatches } from '../setup/directories.ts';
import { forMount } from '../setup/settings.ts';
import {
  environmentFile,
  findInstance,
  installedInstances,
  type Instance,
  type InstanceChoice,
  newInstance,
  preloadInstance,
  requireInstance,
} from './instances.ts';
import { clearDeadAgent, forStandingAgent, type StandingOptions } from './standing-agent.ts';
import { lastComplaint, lingeringAdvice, requireManager, systemctl, trySystemctl } from './systemd.ts';

/** The settings may hold secrets. systemd warns of a unit that others cannot read. */
const SETTINGS_MODE = 0o600;
const UNIT_MODE = 0o644;
const ENV_LINE = 'eval "$(iofs env)"';

export interface InstallOptions extends StandingOptions {
  /** The settings, as the environment variables that the agent will get. */
  variables: Record<string, string>;
}

function asUsageError<Result>(open: () => Result): Result {
  try {
    return open();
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

function remove({ unit, unitFile, file }: Instance): void {
  trySystemctl('disable', unit);
  trySystemctl('reset-failed', unit);
  rmSync(file, { force: true });
  if (!installedInstances().some((other) => other.unitFile === unitFile)) rmSync(unitFile, { force: true });
  systemctl('daemon-reload');
}

/** Starts the agent with new settings. If it does not start, the earlier settings are put back. */
function start(instance: Instance, settings: string): void {
  const { unit, unitFile, file, inFront } = instance;
  const before = existsSync(file) ? readFileSync(file, 'utf8') : undefined;
  // The running agent is stopped first, since its unit's stop command reads the settings file.
  if (before !== undefined) trySystemctl('stop', unit);
  write(unitFile, readFileSync(builtFile(`../../../deploy/systemd/${basename(unitFile)}`), 'utf8'), UNIT_MODE);
  write(file, settings, SETTINGS_MODE);
  systemctl('daemon-reload');
  const started = trySystemctl('start', unit);
  if (started.ok) return;
  trySystemctl('stop', unit);
  const cause = lastComplaint(unit) ?? `${started.text} (\`${inFront}\` with the same arguments shows why)`;
  if (before === undefined) remove(instance);
  else {
    write(file, before, SETTINGS_MODE);
    trySystemctl('start', unit);
  }
  const outcome = before === undefined ? 'nothing was installed' : 'its old settings are back';
  throw new IofsError('service-failed', `the agent did not start, so ${outcome}: ${cause}`);
}

/** `news` is the first line for the user. */
function setUp(instance: Instance, variables: Record<string, string>, news: string): void {
  start(instance, environmentFile({ PROGRAM: builtFile('../bin/iofs'), IOFS_NODE: process.execPath, ...variables }));
  systemctl('enable', instance.unit);
  for (const line of [news, `Its settings are in ${instance.file}.`, lingeringAdvice()])
    if (line) printLine(printable(line));
}

function installMount(mountPath: string, sourcePath: string, { variables }: InstallOptions): void {
  const cure = 'give a directory that exists';
  const source = asUsageError(() => canonicalDirectory(sourcePath, 'the source', cure));
  const mountPoint = asUsageError(() => canonicalDirectory(mountPath, 'the mount point', cure));
  requireManager();
  const instance = findInstance(mountPoint) ?? newInstance(mountPoint, source);
  const news = `${mountPoint} shows ${source}, monitored by ${instance.unit}.`;
  setUp(instance, { MOUNTPOINT: mountPoint, SOURCE: source, ...variables }, news);
}

function installPreload({ watch, variables }: InstallOptions): void {
  const watches = watch ? asUsageError(() => openWatches(watch, { needsView: false })) : [];
  requireManager();
  const instance = preloadInstance();
  const words = watches.map(({ path }) => `--watch ${quotedForScript(path)}`).join(' ');
  setUp(instance, { ARGUMENTS: words, ...variables }, `${instance.unit} is running.`);
  printLine(
    `To monitor all that your shell starts, run this line, and add it to the shell's profile:\n\n  ${ENV_LINE}`,
  );
}

export function install(mountPoint: string | undefined, source: string | undefined, options: InstallOptions): void {
  const settings = options.loadSettings();
  if (mountPoint === undefined && settings.engine === 'preload') {
    forStandingAgent(settings);
    return installPreload(options);
  }
  if (mountPoint === undefined || source === undefined || options.watch) {
    const message = 'give either MOUNTPOINT and SOURCE, or --engine preload with any --watch';
    throw new IofsError('service-usage', message, { exitCode: EXIT_USAGE });
  }
  forMount(settings);
  installMount(mountPoint, source, options);
}

export function uninstall(choice: InstanceChoice): void {
  const instance = requireInstance(choice);
  requireManager();
  systemctl('stop', instance.unit);
  remove(instance);
  printLine(printable(`Stopped and removed ${instance.unit}.`));
  if (instance.mount) return;
  clearDeadAgent();
  printLine(`Take ${ENV_LINE} out of your shell's profile. Shells that have run it work as before.`);
}
