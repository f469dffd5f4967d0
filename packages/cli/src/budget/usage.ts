/** A run's calls by file. They come from the batches themselves: a summary keeps fewer files, and follows renames. */
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { isInside } from '@iofs-ts/analysis/coverage/commands';
import { moduleTest } from '@iofs-ts/analysis/findings/code-files';
import { entriesOf } from '@iofs-ts/analysis/summary/activity';
import { type Batch, DIRECTIONS } from '@iofs-ts/core/batch';
import { isRuntimeFile } from '@iofs-ts/core/data-paths';
import { type Amount, callOf, MMAP } from './budget.ts';
import { type FileName, FileNames, type Surroundings } from './file-names.ts';
import { Matcher } from './matcher.ts';

/** The calls of one kind on one file. */
export interface Use extends Amount {
  call: string;
  /** Both are absent for the files that the agent had no room to name. */
  path?: string;
  name?: FileName;
}

export interface RunSetting extends Surroundings {
  /** The files behind the descriptors that the command was started with, such as a log that takes its output. */
  redirected: string[];
  /** The directories of `PATH`. */
  searched: string[];
}

/** By call. */
type FileCalls = Map<string, Amount & { errors: number }>;

function callsByFile(batches: Iterable<Batch>): Map<string | null, FileCalls> {
  const files = new Map<string | null, FileCalls>();
  const add = (path: string | null, call: string, calls: number, bytes: number, errors = 0): void => {
    const file = files.get(path) ?? files.set(path, new Map()).get(path)!;
    const known = file.get(call) ?? { calls: 0, bytes: 0, errors: 0 };
    if (calls === 0) return;
    file.set(call, { calls: known.calls + calls, bytes: known.bytes + bytes, errors: known.errors + errors });
  };
  for (const { scopes, mappings = [] } of batches) {
    for (const { path, count, bytes } of mappings) add(path, MMAP, count, bytes);
    for (const row of scopes.flatMap((scope) => scope.files)) {
      for (const call of DIRECTIONS) add(row.path, call, row[call]?.count ?? 0, row[call]?.bytes ?? 0);
      for (const [name, [count, , errors]] of entriesOf(row.calls ?? {})) add(row.path, callOf(name), count, 0, errors);
    }
  }
  return files;
}

function hasDone(file: FileCalls, calls: string[]): boolean {
  return calls.some((call) => file.has(call) && file.get(call)!.calls > file.get(call)!.errors);
}

/** How often a program looks along `PATH`, or in the directories above it, depends on the machine and not on its code. */
function isSearch(path: string, file: FileCalls, run: RunSetting): boolean {
  if (hasDone(file, ['read', 'write', 'create', 'readdir'])) return false;
  if (run.searched.includes(dirname(path)) && dirname(path) !== run.directory) return true;
  if (isInside(path, [run.directory])) return false;
  const places = [run.directory, run.home ?? '/', ...run.temporaryDirectories, ...run.searched];
  const isMissing = !hasDone(file, [...file.keys()]);
  return places.some((place) => isInside(place, [path])) || (isMissing && isInside(run.directory, [dirname(path)]));
}

export function usageOf(batches: Iterable<Batch>, run: RunSetting, ignored: string[]): Use[] {
  const files = callsByFile(batches);
  const paths = [...files.keys()].filter((path) => path !== null);
  const isGone = (path: string): boolean =>
    hasDone(files.get(path)!, ['unlink', 'rmdir', 'rename']) && !existsSync(path);
  const names = new FileNames(run, new Set(paths.filter(isGone)));
  const [isModule, ignoring] = [moduleTest(paths), new Matcher(ignored)];
  return [...files].flatMap(([path, file]): Use[] => {
    const uses = [...file].map(([call, { calls, bytes }]) => ({ call, calls, bytes }));
    if (path === null) return uses;
    // The working directory may itself lie in `node_modules`, or have a name like that of an MPI session.
    const own = isInside(path, [run.directory]) ? path.slice(run.directory.length) : path;
    if (isModule(path, own) || isRuntimeFile(own) || run.redirected.includes(path) || isSearch(path, file, run))
      return [];
    const name = names.of(path, hasDone(file, ['write', 'create', 'mkdir']));
    return ignoring.find(name.spellings) ? [] : uses.map((use) => ({ ...use, path, name }));
  });
}
