/** Tells the program's own code from its data: the modules and libraries that it loads, and its searches for them. */
import { dirname } from 'node:path';
import type { FileSummary, Totals } from '../summary.ts';
import { allCallsOf, bytesOf, callsOf, entriesOf, opensOf, secondsByGroup } from '../summary/activity.ts';
import type { UsersOf } from '../tally/job.ts';
import { mayBeInterpreter } from './toolkits.ts';

const SHARED_LIBRARY = /\.so(\.\d+)*$|\/glibc-hwcaps(\/|$)/;
const BYTECODE = /\/__pycache__(\/|$)/;
const ENVIRONMENT = /\/((site|dist)-packages|lib(64)?\/python\d[\d.]*t?|R\/(site-)?library|node_modules|\.julia)(\/|$)/;
/** An interpreter reads a module once, after a few looks. A file that each process uses more often is data. */
const MAX_OPENS_PER_PROCESS = 4;
/** A search looks at a directory of modules about once for each module that it loads. */
const MAX_LOOKS_PER_MODULE = 4;

/** `a/b.py` for `a/__pycache__/b.cpython-311.pyc`. Python looks for the second whenever it imports the first. */
function sourceOf(path: string): string | undefined {
  const [, directory, name] = /^(.*)\/__pycache__\/([^/.]+)\.[^/]*\.pyc$/.exec(path) ?? [];
  return name && `${directory}/${name}.py`;
}

/** Tells modules and libraries among these paths by name alone. Only `tail` is searched for an environment's name. */
export function moduleTest(paths: string[]): (path: string, tail: string) => boolean {
  const sources = new Set(paths.flatMap((path) => sourceOf(path) ?? []));
  return (path, tail) => sources.has(path) || [BYTECODE, ENVIRONMENT, SHARED_LIBRARY].some((name) => name.test(tail));
}

export function missesOf({ calls }: FileSummary): number {
  return callsOf(calls, ['getattr', 'open', 'opendir', 'access']).errors;
}

export function codeFilesOf({ files, processes, commands }: Totals, usersOf: UsersOf): Set<FileSummary> {
  const sources = new Set(files.flatMap(({ path }) => sourceOf(path) ?? []));
  const isCode = (file: FileSummary): boolean => {
    const { path } = file;
    const isModule = BYTECODE.test(path) || sources.has(path) || ENVIRONMENT.test(path);
    if (!isModule && !SHARED_LIBRARY.test(path)) return false;
    if (file.write.count > 0 && !BYTECODE.test(path)) return false;
    if (opensOf(file) > MAX_OPENS_PER_PROCESS * Math.max(1, processes.length)) return false;
    // To `tar` or `cp`, an environment is data. But they too search for their libraries.
    const users = usersOf(path).map(({ command }) => command);
    const names = users.length > 0 ? users : commands;
    return names.some(mayBeInterpreter) || (!isModule && opensOf(file) === 0 && missesOf(file) > 0);
  };
  const code = new Set(files.filter(isCode));
  const homes = new Set(Array.from(code, ({ path }) => dirname(path.replace('/__pycache__/', '/'))));
  const isSearched = (file: FileSummary): boolean =>
    homes.has(file.path) &&
    bytesOf(file) === 0 &&
    allCallsOf(file) <= MAX_LOOKS_PER_MODULE * code.size * processes.length;
  for (const directory of files.filter(isSearched)) code.add(directory);
  return code;
}

/** The job without these files, and without their part of each operation's count and time. */
export function withoutFiles(totals: Totals, left: Set<FileSummary>): Totals {
  if (left.size === 0) return totals;
  const operations = Object.fromEntries(entriesOf(totals.operations).map(([name, all]) => [name, { ...all }]));
  for (const { calls, read, write } of left) {
    for (const [name, part] of entriesOf({ ...calls, read, write })) {
      const all = operations[name];
      if (!all) continue;
      all.count = Math.max(0, all.count - part.count);
      all.seconds = Math.max(0, all.seconds - part.seconds);
    }
  }
  const files = totals.files.filter((file) => !left.has(file));
  return { ...totals, files, operations, seconds: secondsByGroup(operations) };
}
