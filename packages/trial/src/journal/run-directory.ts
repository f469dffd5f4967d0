/** The directory through which `iofs try` and libiofs-fixes.so talk during one run. probe/src/fixes/run.h is the other end. */
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { readSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ByteString } from '@iofs-ts/linux/calls';

export const RUN_VARIABLE = 'IOFS_TRY_RUN';

/** Room for about a million names. */
const TABLE_BYTES = 8 << 20;
const JOURNAL_BYTES = 128 << 20;

const PLAN_LETTERS = {
  /** `guard` kills a process before it changes an older file. `hold` turns on the three lists of files below. */
  options: 'O',
  /** The older files that the guard lets it open for writing, remove or replace. */
  mayChange: 'A',
  /** Names that are known not to exist. */
  absent: 'N',
  /** Directories whose contents are not recorded. */
  exempt: 'E',
  /** The mount namespace in which names mean what they mean here, or `any`. */
  namespaces: 'M',
  /** Each start of one of these programs is recorded. */
  programs: 'X',
  /** So is a `getenv` of one of these. */
  variables: 'V',
  readAhead: 'r',
  gatherWrites: 'g',
  keepOpen: 'k',
} as const;

export type Plan = Partial<Record<keyof typeof PLAN_LETTERS, ByteString[]>>;

export function mergePlans(plans: Plan[]): Plan {
  const keys = Object.keys(PLAN_LETTERS) as (keyof Plan)[];
  return Object.fromEntries(keys.map((key) => [key, plans.flatMap((plan) => plan[key] ?? [])]));
}

export function createRunDirectory(directory: string, plan: Plan): void {
  mkdirSync(directory, 0o700);
  const entries = Object.entries(plan).flatMap(([key, texts]) =>
    texts.map((text) => `${PLAN_LETTERS[key as keyof Plan]}${text}\0`),
  );
  writeFileSync(join(directory, 'plan'), `\0${entries.toSorted().join('')}`, 'latin1');
  // Written out, since a store to a hole on a full filesystem would kill the program with SIGBUS.
  writeFileSync(join(directory, 'table'), Buffer.alloc(TABLE_BYTES));
  for (const name of ['journal', 'intact']) closeSync(openSync(join(directory, name), 'wx'));
  truncateSync(join(directory, 'journal'), JOURNAL_BYTES);
}

/** What `lstat` said of a file. */
export interface FileState {
  ino: bigint;
  mode: bigint;
  uid: bigint;
  gid: bigint;
  size: bigint;
  mtimeNs: bigint;
  ctimeNs: bigint;
}

export interface Journal {
  /** False if a record could not be written. */
  isIntact: boolean;
  /** Names that did not exist when the run was about to create them. */
  newNames: Set<ByteString>;
  /** Older files that it opened for writing, or was about to change or remove, as they were then. */
  oldFiles: Map<ByteString, FileState>;
  /** Those of them that it gave a further name. */
  linked: Set<ByteString>;
  /** Names that it moved an older file to. */
  movedOld: Set<ByteString>;
  /** The earlier names of each directory that it renamed. */
  renamedFrom: Map<ByteString, ByteString[]>;
  /** Older files that the guard killed a process for. */
  guarded: ByteString[];
  /** Why the names may be incomplete, each with the path or program. */
  doubts: { kind: string; subject: ByteString }[];
  programs: string[];
  /** The SLURM steps that had a task on this node. */
  steps: { id: string; nodes: number }[];
  variables: Set<string>;
  /** The system calls that the fixes took away, less those that they added. */
  savedCalls: number;
  /** The errno with which gathered data could not be written. */
  writeError?: number;
}

function splitWords(text: string, count: number): [string[], string] {
  const words = text.split(' ', count);
  return [words, text.slice(words.join(' ').length + 1)];
}

function addOldFile(journal: Journal, text: string): void {
  const [numbers, path] = splitWords(text, 7);
  // A time before 1970 is not written as one number of nanoseconds, and then counts as changed.
  const [ino = 0n, mode = 0n, uid = 0n, gid = 0n, size = 0n, mtimeNs = 0n, ctimeNs = 0n] = numbers.map(BigInt);
  if (!journal.oldFiles.has(path)) journal.oldFiles.set(path, { ino, mode, uid, gid, size, mtimeNs, ctimeNs });
}

function recordsIn(directory: string): string[] {
  const used = Number(readFileSync(join(directory, 'table')).readBigUInt64LE(0));
  const path = join(directory, 'journal');
  const bytes = Buffer.alloc(Math.min(used, statSync(path).size));
  const fd = openSync(path, 'r');
  try {
    readSync(fd, bytes, 0, bytes.length, 0);
  } finally {
    closeSync(fd);
  }
  return bytes.toString('latin1').split('\0');
}

export function readJournal(directory: string): Journal {
  const journal: Journal = {
    isIntact: existsSync(join(directory, 'intact')),
    newNames: new Set(),
    oldFiles: new Map(),
    linked: new Set(),
    movedOld: new Set(),
    renamedFrom: new Map(),
    guarded: [],
    doubts: [],
    programs: [],
    steps: [],
    variables: new Set(),
    savedCalls: 0,
  };
  const renamingByThread = new Map<string, ByteString>();
  const readers: Record<string, (text: string, first: string, rest: string) => unknown> = {
    N: (path) => journal.newNames.add(path),
    O: (text) => addOldFile(journal, text),
    H: (path) => journal.linked.add(path),
    M: (path) => journal.movedOld.add(path),
    F: (_, thread, from) => renamingByThread.set(thread, from),
    T: (_, thread, to) =>
      journal.renamedFrom.set(to, [...(journal.renamedFrom.get(to) ?? []), renamingByThread.get(thread) ?? to]),
    G: (path) => journal.guarded.push(path),
    D: (_, kind, subject) => journal.doubts.push({ kind, subject }),
    X: (name) => journal.programs.push(name),
    J: (_, id, nodes) => journal.steps.push({ id, nodes: Number(nodes) }),
    V: (name) => journal.variables.add(name),
    S: (count) => (journal.savedCalls += Number(count)),
    W: (errno) => (journal.writeError = Number(errno)),
  };
  for (const record of recordsIn(directory)) {
    const text = record.slice(2);
    const [[first = ''], rest] = splitWords(text, 1);
    readers[record.charAt(0)]?.(text, first, rest);
  }
  return journal;
}
