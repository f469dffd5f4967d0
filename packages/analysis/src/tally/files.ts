/** Totals by file and by directory, and which processes used each file. */
import { dirname } from 'node:path';
import type { FileRow, FileShare, Scope } from '@iofs-ts/core/batch';
import { OTHER, type DirectorySummary, type FileSummary } from '../summary.ts';
import { addSparseActivity, addActivity, bytesOf, emptyActivity, opensOf, allCallsOf } from '../summary/activity.ts';
import { wasListed } from '../summary/directories.ts';
import { CappedTable } from './capped-table.ts';
import { hostOfProcess, processKey } from './processes.ts';
import { lastNames, renamed } from './renames.ts';

export const MAX_FILES = 32_768;
const MAX_DIRECTORIES = 8192;
/** The most pairs of file and process that are kept. Past it, a file keeps only its first few processes. */
const MAX_SHARES = 400_000;
const SHARES_OF_ANY_FILE = 4;

/** The opener of a file is worked out only from this many opens on. */
const MANY_OPENS = 20;

interface Share {
  wrote: boolean;
  opens: number;
}

function addShare(shares: Map<number, Share>, key: number, { wrote, opens }: Share): void {
  const known = shares.get(key);
  shares.set(key, { wrote: wrote || known?.wrote === true, opens: opens + (known?.opens ?? 0) });
}

function mainOpenerOf(shares: Map<number, Share>, commandOf: CommandOf): FileSummary['mainOpener'] {
  const openers = new Map<string, NonNullable<FileSummary['mainOpener']>>();
  for (const [key, { opens }] of shares) {
    const command = commandOf(key);
    if (command === undefined || opens === 0) continue;
    const known = openers.get(command) ?? { command, opens: 0, processes: 0 };
    openers.set(command, { command, opens: known.opens + opens, processes: known.processes + 1 });
  }
  return [...openers.values()].sort((a, b) => b.opens - a.opens)[0];
}

type CommandOf = (processKey: number) => string | undefined;

interface FileEntry {
  file: FileSummary;
  /** What each of its processes did with it, by `processKey`. */
  shares: Map<number, Share>;
  seconds: number;
}

function newEntry(path: string): FileEntry {
  const file = { path, ...emptyActivity(), processCount: 0, writerCount: 0, writerHosts: 0, writersAtOnce: 0 };
  return { file, shares: new Map(), seconds: 0 };
}

function isUsed(row: DirectorySummary): boolean {
  return allCallsOf(row) > 0;
}

/** By time, but paths that were only looked up come after the files that were opened. */
function byImportance(a: FileSummary, b: FileSummary): number {
  const opened = (file: FileSummary): number => Number(bytesOf(file) + opensOf(file) > 0);
  return opened(b) - opened(a) || b.seconds - a.seconds;
}

export class FileTally {
  readonly #other: FileSummary = { ...newEntry(OTHER).file, other: true };
  readonly #otherDirectory: DirectorySummary = { path: OTHER, other: true, ...emptyActivity() };
  readonly #directories = new CappedTable<DirectorySummary>(MAX_DIRECTORIES, (directory) =>
    addActivity(this.#otherDirectory, directory),
  );
  readonly #files = new CappedTable<FileEntry>(MAX_FILES, ({ file, shares }) => {
    this.#shareCount -= shares.size;
    addActivity(this.#other, file);
    this.#addToDirectory(file);
  });
  readonly #mounts = new Set<string>();
  #shareCount = 0;

  add(scope: Scope, hostIndex: number): void {
    const names = lastNames(scope);
    if (names.size > 0) this.#rename(names, scope);
    for (const row of scope.files) {
      if (row.path === scope.mount) this.#mounts.add(scope.mount);
      if (row.path === null) for (const other of [this.#other, this.#otherDirectory]) addSparseActivity(other, row);
      else this.#addRow(this.#entryOf(renamed(row.path, names)), row, hostIndex);
    }
  }

  /** By `processKey`. */
  usersOf(path: string): number[] {
    return [...(this.#files.rows.get(path)?.shares.keys() ?? [])];
  }

  /** Call it once, after the last row. */
  finish(commandOf: CommandOf): { files: FileSummary[]; directories: DirectorySummary[] } {
    const files = [...this.#files.rows.values()].map(({ file, shares }) => {
      const writers = [...shares].filter(([, { wrote }]) => wrote);
      file.processCount = shares.size;
      file.writerCount = writers.length;
      file.writerHosts = new Set(writers.map(([key]) => hostOfProcess(key))).size;
      const mainOpener = opensOf(file) >= MANY_OPENS && mainOpenerOf(shares, commandOf);
      if (mainOpener) file.mainOpener = mainOpener;
      this.#addToDirectory(file);
      return file;
    });
    const directories = [...this.#directories.rows.values()].sort((a, b) => b.seconds - a.seconds);
    return {
      files: [...files.sort(byImportance), ...[this.#other].filter(isUsed)],
      directories: [...directories, ...[this.#otherDirectory].filter(isUsed)],
    };
  }

  #entryOf(path: string): FileEntry {
    return this.#files.rows.get(path) ?? this.#files.insert(path, newEntry(path));
  }

  #addRow(entry: FileEntry, row: FileRow, hostIndex: number): void {
    const opens = opensOf(entry.file);
    addSparseActivity(entry.file, row);
    if (row.removed) entry.file.removed = true;
    else if (entry.file.removed && opensOf(entry.file) > opens) entry.file.removed = undefined;
    entry.seconds = entry.file.seconds;
    if (row.shares) this.#addShares(entry, row.shares, hostIndex);
  }

  /** Moves the rows of earlier intervals. Only a directory's rename needs a search of them all. */
  #rename(names: Map<string, string>, { files }: Scope): void {
    const written = new Set(files.filter((row) => row.write ?? row.calls?.create).map((row) => row.path));
    const onlyFiles = [...names.keys()].every((path) => written.has(path));
    for (const path of Array.from(onlyFiles ? names.keys() : this.#files.rows.keys())) {
      const [old, name] = [this.#files.rows.get(path), renamed(path, names)];
      if (!old || name === path) continue;
      this.#files.rows.delete(path);
      const entry = this.#entryOf(name);
      addActivity(entry.file, old.file);
      entry.seconds = entry.file.seconds;
      entry.file.writersAtOnce = Math.max(entry.file.writersAtOnce, old.file.writersAtOnce);
      for (const [key, share] of old.shares) {
        if (entry.shares.has(key)) this.#shareCount--;
        addShare(entry.shares, key, share);
      }
    }
  }

  #addShares({ file, shares }: FileEntry, added: FileShare[], hostIndex: number): void {
    let writers = 0;
    for (const [pid, , written, , , , opens = 0] of added) {
      // The kernel names no caller when it writes back mapped pages.
      if (!pid) continue;
      if (written > 0) writers++;
      const key = processKey(hostIndex, pid);
      if (!shares.has(key)) {
        if (this.#shareCount >= MAX_SHARES && shares.size >= SHARES_OF_ANY_FILE) continue;
        this.#shareCount++;
      }
      addShare(shares, key, { wrote: written > 0, opens });
    }
    if (writers > file.writersAtOnce) file.writersAtOnce = writers;
  }

  #addToDirectory(file: FileSummary): void {
    // Darshan has rows such as `<STDOUT>`, which lie in no directory.
    if (!file.path.startsWith('/')) return addActivity(this.#otherDirectory, file);
    const path = this.#mounts.has(file.path) || wasListed(file) ? file.path : dirname(file.path);
    addActivity(this.#directories.rows.get(path) ?? this.#directories.insert(path, { path, ...emptyActivity() }), file);
  }
}
