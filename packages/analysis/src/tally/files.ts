/** Totals by file and by directory, and which processes used each file. */
import { dirname } from 'node:path';
import type { FileRow, FileShare } from '@iofs-ts/core/batch';
import { OTHER, type DirectorySummary, type FileSummary } from '../summary.ts';
import { addActivity, addUsage, bytesOf, emptyUsage, opensOf, allCallsOf } from '../usage.ts';
import { CappedTable } from './capped-table.ts';
import { hostOfProcess, processKey } from './processes.ts';

export const MAX_FILES = 32_768;
const MAX_DIRECTORIES = 8192;
/** Over all files. Past it, a file keeps only its first few processes. */
const MAX_SHARES = 400_000;
const SHARES_OF_ANY_FILE = 4;

interface FileEntry {
  file: FileSummary;
  /** Whether each of its processes wrote it, by `processKey`. */
  shares: Map<number, boolean>;
  seconds: number;
}

function newEntry(path: string): FileEntry {
  const file = { path, ...emptyUsage(), processCount: 0, writerCount: 0, writerHosts: 0, writersAtOnce: 0 };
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
  readonly #otherDirectory: DirectorySummary = { path: OTHER, other: true, ...emptyUsage() };
  readonly #directories = new CappedTable<DirectorySummary>(MAX_DIRECTORIES, (directory) =>
    addUsage(this.#otherDirectory, directory),
  );
  readonly #files = new CappedTable<FileEntry>(MAX_FILES, ({ file, shares }) => {
    this.#shareCount -= shares.size;
    addUsage(this.#other, file);
    this.#addToDirectory(file);
  });
  readonly #mounts = new Set<string>();
  #shareCount = 0;

  add(row: FileRow, hostIndex: number, mount: string): void {
    if (row.path === mount) this.#mounts.add(mount);
    if (row.path === null) {
      addActivity(this.#other, row);
      addActivity(this.#otherDirectory, row);
      return;
    }
    const entry = this.#files.rows.get(row.path) ?? this.#files.insert(row.path, newEntry(row.path));
    addActivity(entry.file, row);
    entry.seconds = entry.file.seconds;
    if (row.shares) this.#addShares(entry, row.shares, hostIndex);
  }

  /** By `processKey`. */
  usersOf(path: string): number[] {
    return [...(this.#files.rows.get(path)?.shares.keys() ?? [])];
  }

  /** Call it once, after the last row. */
  finish(): { files: FileSummary[]; directories: DirectorySummary[] } {
    const files = [...this.#files.rows.values()].map(({ file, shares }) => {
      const writers = [...shares].filter(([, wrote]) => wrote);
      file.processCount = shares.size;
      file.writerCount = writers.length;
      file.writerHosts = new Set(writers.map(([key]) => hostOfProcess(key))).size;
      this.#addToDirectory(file);
      return file;
    });
    const directories = [...this.#directories.rows.values()].sort((a, b) => b.seconds - a.seconds);
    return {
      files: [...files.sort(byImportance), ...[this.#other].filter(isUsed)],
      directories: [...directories, ...[this.#otherDirectory].filter(isUsed)],
    };
  }

  #addShares({ file, shares }: FileEntry, added: FileShare[], hostIndex: number): void {
    let writers = 0;
    for (const [pid, , written] of added) {
      // The kernel names no caller when it writes back mapped pages.
      if (!pid) continue;
      if (written > 0) writers++;
      const key = processKey(hostIndex, pid);
      if (shares.has(key)) {
        if (written > 0) shares.set(key, true);
      } else if (this.#shareCount < MAX_SHARES || shares.size < SHARES_OF_ANY_FILE) {
        shares.set(key, written > 0);
        this.#shareCount++;
      }
    }
    if (writers > file.writersAtOnce) file.writersAtOnce = writers;
  }

  #addToDirectory(file: FileSummary): void {
    const path = this.#mounts.has(file.path) || file.calls.opendir ? file.path : dirname(file.path);
    addUsage(this.#directories.rows.get(path) ?? this.#directories.insert(path, { path, ...emptyUsage() }), file);
  }
}
