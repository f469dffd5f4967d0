/** Every file that a user names as an output passes here first, so that a slip of the hand destroys nothing. */
import { accessSync, closeSync, constants, existsSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { describeError, EXIT_USAGE, IofsError } from '../errors.ts';
import { describeIfForeign, OUTPUT_KINDS, type OutputKind, START_BYTES } from './kinds.ts';

export interface Output {
  kind: OutputKind;
  /** `undefined` if the user did not ask for this output. */
  path: string | undefined;
  /** The flag that names it. */
  flag: string;
}

/** Paths such as /dev/stdout. The user's shell has already chosen the file behind them. */
export function isStream(path: string): boolean {
  return /^\/dev\/(stdout|stderr|fd\/\d+)$|^\/proc\/self\/fd\/\d+$/.test(path);
}

/** A key that is equal for all names of one regular file, even before it exists. Devices and pipes have none. */
function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    if (!stats) return join(realpathSync(dirname(path)), basename(path));
    return stats.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
  } catch {
    return resolve(path);
  }
}

/** If an output replaced the file behind stdin, stdout or stderr, the monitored command would lose that file. */
const STANDARD_STREAMS = [0, 1, 2].map((fd) => `/proc/self/fd/${fd}`);

function startOf(path: string): string {
  if (!existsSync(path) || !statSync(path).isFile()) return '';
  const fd = openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(START_BYTES);
    return bytes.toString('latin1', 0, readSync(fd, bytes));
  } finally {
    closeSync(fd);
  }
}

/** Describes the existing file at an output's path, if that file must not be overwritten. */
function obstacleTo(kind: OutputKind, path: string, inputs: string[]): string | undefined {
  const identity = identityOf(path);
  const isAmong = (others: string[]): boolean =>
    identity !== undefined && existsSync(path) && others.some((other) => identityOf(other) === identity);
  if (isAmong(inputs)) return 'an input';
  if (!OUTPUT_KINDS[kind].appended && isAmong(STANDARD_STREAMS)) return 'the file of a shell redirection too';
  // A file named *.iofs counts as a profile whatever it holds, since it may be a damaged one.
  if (path.endsWith('.iofs')) return kind === 'profile' ? undefined : 'named as a profile';
  let start: string;
  try {
    start = startOf(path);
  } catch (error) {
    // A shared log may allow writing but not reading, so an unreadable file is not refused here.
    return OUTPUT_KINDS[kind].appended ? undefined : `unreadable (${describeError(error)})`;
  }
  return start === '' ? undefined : describeIfForeign(path, start, kind);
}

/**
 * Throws, as wrong usage, unless each output is new, empty, a device, or an earlier one of its kind; and is neither
 * one of `inputs` nor another of the outputs. It writes nothing.
 */
export function guardOutputs(outputs: Output[], inputs: string[] = []): void {
  const taken = new Map<string | undefined, Output>();
  for (const output of outputs) {
    const { kind, path, flag } = output;
    if (path === undefined || isStream(path)) continue;
    const { noun, appended } = OUTPUT_KINDS[kind];
    const refuse = (reason: string): never => {
      const message = `will not write the ${noun} to ${path}, which is ${reason}: give ${flag} another name`;
      throw new IofsError('output-refused', message, { exitCode: EXIT_USAGE });
    };
    const identity = identityOf(path);
    const twin = identity === undefined ? undefined : taken.get(identity);
    const twinKind = twin && OUTPUT_KINDS[twin.kind];
    if (twinKind && !(appended && twinKind.appended)) refuse(`the ${twinKind.noun} too`);
    taken.set(identity, output);
    const obstacle = obstacleTo(kind, path, inputs);
    if (obstacle) refuse(obstacle);
  }
}

/** Fails early if an output cannot be written. After a long run, it would be too late to choose another path. */
export function checkWritable({ path, flag }: Output): void {
  if (path === undefined) return;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (path === '') throw new Error('the name is empty');
    if (stats?.isDirectory() || path.endsWith('/')) throw new Error('it is a directory');
    accessSync(stats ? path : dirname(path), constants.W_OK);
  } catch (error) {
    const message = `cannot write ${path}: ${describeError(error)}; choose another ${flag}`;
    throw new IofsError('output-unwritable', message, { cause: error });
  }
}
