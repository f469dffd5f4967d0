/**
 * Keeps the first run's output out of the way of the reruns, and puts it back at the end. New files are renamed, which
 * takes no room and no time. Older files that the run changed stay where they are for `--prepare`, and are copied.
 */
import { chmodSync, copyFileSync, lutimesSync, mkdirSync, readlinkSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { symlinkSync, unlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describeError } from '@iofs-ts/core/errors';
import { type ByteString, toBytes } from '@iofs-ts/linux/calls';
import { childrenOf, raw, refuse, shown, statusOf } from '../files.ts';
import { directoryOf, saveState, type TrialState } from './state.ts';

/** The first is the least likely to be listed by the program, or emptied by `--prepare`. */
function storesFor(state: TrialState, path: ByteString): ByteString[] {
  const hidden = (directory: ByteString): ByteString => join(directory, `.iofs-try-${state.id}`);
  const device = statusOf(dirname(path))?.dev;
  const nearby = [dirname(state.workingDirectory), dirname(path)].map(hidden);
  const stores = [join(toBytes(directoryOf(state)), 'kept'), ...nearby];
  return stores.filter((store) => statusOf(dirname(store))?.dev === device);
}

function openStore(state: TrialState, store: ByteString): void {
  if (!state.stores.includes(store)) {
    state.stores.push(store);
    saveState(state);
  }
  if (!statusOf(store)) mkdirSync(raw(store), 0o700);
}

/** Of a directory, only the permissions. `to` does not exist, or has the type of `from`. */
function copyEntry(from: ByteString, to: ByteString): void {
  const status = statusOf(from)!;
  if (status.isFile()) copyFileSync(raw(from), raw(to));
  else if (status.isSymbolicLink()) symlinkSync(readlinkSync(raw(from), 'buffer'), raw(to));
  else if (!status.isDirectory()) throw new Error('it is a special file');
  else if (!statusOf(to)) mkdirSync(raw(to));
  if (!status.isSymbolicLink()) chmodSync(raw(to), Number(status.mode & 0o7777n));
  lutimesSync(raw(to), Number(status.atimeNs) / 1e9, Number(status.mtimeNs) / 1e9);
}

function keepEntry(state: TrialState, index: number): void {
  const { path, how } = state.kept[index]!;
  let failure: unknown;
  for (const store of storesFor(state, path)) {
    const [name, partial] = [`${store}/${index}`, `${store}/partial`];
    try {
      openStore(state, store);
      if (how === 'copied') copyEntry(path, partial);
      return renameSync(raw(how === 'copied' ? partial : path), raw(name));
    } catch (error) {
      failure = error;
    }
  }
  refuse(`cannot keep ${shown(path)} safe during the reruns: ${describeError(failure)}`);
}

export function setAside(state: TrialState, created: ByteString[], changed: ByteString[]): void {
  // A directory comes before its contents.
  const older = changed.toSorted().map((path) => ({ path, how: statusOf(path) ? 'copied' : 'removed' }) as const);
  state.kept = [...older, ...created.map((path) => ({ path, how: 'moved' as const }))];
  saveState(state);
  state.kept.forEach(({ how }, index) => how === 'removed' || keepEntry(state, index));
}

export function keptAt({ stores }: TrialState, index: number): ByteString | undefined {
  return stores.map((store) => `${store}/${index}`).find(statusOf);
}

/** False if the program or `--prepare` has removed some of it. */
export function isAllKept(state: TrialState): boolean {
  return state.kept.every(({ how }, index) => how === 'removed' || keptAt(state, index));
}

function makeParents(path: ByteString): void {
  if (statusOf(dirname(path))) return;
  makeParents(dirname(path));
  mkdirSync(raw(dirname(path)));
}

/** Never replaces anything. A directory is still there if somebody put a file into it during a rerun. */
function moveBack(from: ByteString, to: ByteString): void {
  const present = statusOf(to);
  if (!present) return renameSync(raw(from), raw(to));
  if (!present.isDirectory() || !statusOf(from)!.isDirectory()) throw new Error('another file has its name');
  for (const child of childrenOf(from)) moveBack(child, `${to}/${basename(child)}`);
  rmdirSync(raw(from));
}

function removeEntry(path: ByteString): void {
  const status = statusOf(path);
  if (status) (status.isDirectory() ? rmdirSync : unlinkSync)(raw(path));
}

/** In place where that works, so that the file keeps its owner, its ACL and its other names. */
function copyBack(from: ByteString, to: ByteString): void {
  const [kept, present] = [statusOf(from)!, statusOf(to)];
  const isAlike = (kept.isFile() && present?.isFile()) || (kept.isDirectory() && present?.isDirectory());
  if (!isAlike) removeEntry(to);
  try {
    copyEntry(from, to);
    removeEntry(from);
  } catch {
    // As on a full disk.
    renameSync(raw(from), raw(to));
  }
}

/** Returns a sentence for each file that could not be put back. A file that was changed after `untilMs` is not touched. */
export function putBack(state: TrialState, untilMs = Infinity): string[] {
  const problems: string[] = [];
  const restore = (index: number): void => {
    const { path, how } = state.kept[index]!;
    const from = keptAt(state, index);
    try {
      if (how !== 'moved' && Number(statusOf(path)?.ctimeMs) > untilMs) throw new Error('it has been changed since');
      if (how === 'removed' && state.hasRerunSincePrepare) removeEntry(path);
      if (!from) return;
      makeParents(path);
      (how === 'moved' ? moveBack : copyBack)(from, path);
    } catch (error) {
      const place = from ? `; the plain run's is ${shown(from)}` : '';
      problems.push(`${shown(path)} could not be restored (${describeError(error)})${place}`);
    }
  };
  const indexes = state.kept.map((_, index) => index);
  const isRemoved = (index: number): boolean => state.kept[index]!.how === 'removed';
  [...indexes.filter(isRemoved).toReversed(), ...indexes.filter((index) => !isRemoved(index))].forEach(restore);
  if (problems.length === 0) discardKept(state);
  return problems;
}

export function discardKept(state: TrialState): void {
  for (const store of state.stores) rmSync(raw(store), { recursive: true, force: true });
  state.kept = [];
  state.stores = [];
}

/** `paths` has each directory after its contents. One that holds somebody else's file stays. Returns what is left. */
export function removeCreated(paths: ByteString[]): ByteString[] {
  const own = new Set(paths);
  return paths.filter((path) => {
    try {
      // A program may leave its directories read-only.
      if (own.delete(dirname(path))) chmodSync(raw(dirname(path)), Number(statusOf(dirname(path))!.mode) | 0o700);
      removeEntry(path);
      return false;
    } catch {
      return true;
    }
  });
}
