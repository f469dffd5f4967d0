/** The tables of one interval, and the caps on them. What is past a cap goes to an "other" row. */
import type { ScopeToEncode } from '@iofs-ts/core/codec';
import { OPERATIONS } from '@iofs-ts/core/operations';
import * as L from '../events/layout.ts';
import type { ActivityTally } from './activity.ts';
import { FileTally, type Share } from './file-tally.ts';
import type { KnownFile } from './known-file.ts';
import { pathOf } from './paths.ts';
import type { Origin, Process } from './processes.ts';
import { ProcessTally, ScopeTally } from './scope-tally.ts';

/** About as many files as one process can create through FUSE in a second. */
export const MAX_FILE_ROWS = 10_000;
/** Of those, the files that were neither read nor written. It keeps the profile of a tree walk small. */
export const MAX_UNREAD_FILE_ROWS = 2000;
export const MAX_RENAMES = 10_000;
export const MAX_PROCESS_ROWS = 4096;
/** Beyond the first of each file. Many ranks on many files would make a long interval too large for a frame. */
export const MAX_FURTHER_SHARES = 100_000;
/** Further users and jobs count as the agent's own. */
export const MAX_SCOPES = 256;
/** Every file is looked up before it is read, so new ones are let in beyond the cap, and sorted out later. */
const MAX_OPEN_FILE_ROWS = 15_000;

let lastScopeId = 0;

function hasTraffic(file: FileTally): boolean {
  return file.read !== undefined || file.write !== undefined;
}

export class Interval {
  lostEvents = 0;
  requests = 0;
  faults = 0;
  pausedCalls = 0;
  readonly #mounts: readonly string[];
  readonly #agent: Origin;
  /** By mount, then by owner. */
  readonly #scopes: Map<string, ScopeTally>[];
  #scopeCount = 0;
  #processCount = 0;
  #furtherShares = 0;
  #renameCount = 0;
  #files: FileTally[] = [];
  #lastMount = -1;
  #lastOwner = '';
  #lastScope: ScopeTally | undefined;

  constructor(mounts: readonly string[], agent: Origin) {
    this.#mounts = mounts;
    this.#agent = agent;
    this.#scopes = mounts.map(() => new Map());
  }

  scope(mount: number, origin: Origin): ScopeTally {
    if (origin.owner !== this.#lastOwner || mount !== this.#lastMount) {
      this.#lastScope = this.#scopes[mount]!.get(origin.owner) ?? this.#addScope(mount, origin);
      this.#lastOwner = origin.owner;
      this.#lastMount = mount;
    }
    return this.#lastScope!;
  }

  file(scope: ScopeTally, file: KnownFile): FileTally {
    const { name, rowIndex } = file;
    const hinted = rowIndex < this.#files.length ? this.#files[rowIndex] : undefined;
    if (hinted?.scope === scope && hinted.name === name) return hinted;
    const row = scope.files.get(name) ?? this.#addFile(scope, name);
    file.rowIndex = row.index;
    return row;
  }

  /** Nothing past a cap, or for a caller that is no process. `moves` says that the process has moved bytes. */
  share(row: FileTally, process: Process | undefined, moves: boolean): Share | undefined {
    return process && (row.findShare(process.pid) ?? this.#addShare(row, process.pid, moves));
  }

  addRename(scope: ScopeTally, from: string, to: string): void {
    if (this.#renameCount++ < MAX_RENAMES) scope.renames.push([pathOf(scope.mount, from), pathOf(scope.mount, to)]);
  }

  process(scope: ScopeTally, process: Process | undefined): ActivityTally {
    if (!process) return scope.otherProcesses;
    let tally = scope.processes.get(process.pid);
    if (!tally) {
      if (this.#processCount >= MAX_PROCESS_ROWS) return scope.otherProcesses;
      tally = new ProcessTally(process);
      scope.processes.set(process.pid, tally);
      this.#processCount++;
    }
    if (process.serial > tally.process.serial) tally.process = process;
    return tally;
  }

  /** Takes a ring's table of totals, which has no detail. */
  addTotals(mount: number, totals: Float64Array): void {
    this.requests += totals[L.REQUESTS]!;
    this.faults += totals[L.FAULTS]!;
    for (let operation = 0; operation < OPERATIONS.length; operation++) {
      const at = operation * L.TOTALS_PER_OPERATION;
      const count = totals[at + L.COUNT]!;
      if (count === 0) continue;
      this.lostEvents += count;
      const scope = this.scope(mount, this.#agent);
      scope.addTotals(operation, count, totals[at + L.BYTES]!, totals[at + L.SECONDS]!, totals[at + L.ERRORS]!);
    }
  }

  finish(classNames: readonly string[]): ScopeToEncode[] {
    if (this.#files.length > MAX_UNREAD_FILE_ROWS) this.#capFiles();
    return this.#scopes.flatMap((scopes) => Array.from(scopes.values(), (scope) => scope.finish(classNames)));
  }

  #addScope(mount: number, origin: Origin): ScopeTally {
    if (this.#scopeCount >= MAX_SCOPES && origin !== this.#agent) return this.scope(mount, this.#agent);
    const scope = new ScopeTally(++lastScopeId, this.#mounts[mount], origin);
    this.#scopes[mount]!.set(origin.owner, scope);
    this.#scopeCount++;
    return scope;
  }

  #addFile(scope: ScopeTally, name: string): FileTally {
    if (this.#files.length >= MAX_OPEN_FILE_ROWS) this.#capFiles();
    const row = new FileTally(scope, name);
    scope.files.set(name, row);
    row.index = this.#files.push(row) - 1;
    return row;
  }

  #addShare(row: FileTally, pid: number, moves: boolean): Share | undefined {
    const before = row.shareCount;
    const share = row.addShare(pid, moves, this.#furtherShares < MAX_FURTHER_SHARES);
    if (before > 0) this.#furtherShares += row.shareCount - before;
    return share;
  }

  #capFiles(): void {
    const busy = keepSlowest(this.#files.filter(hasTraffic), MAX_FILE_ROWS);
    const unread = this.#files.filter((file) => !hasTraffic(file));
    this.#files = busy.concat(keepSlowest(unread, Math.min(MAX_UNREAD_FILE_ROWS, MAX_FILE_ROWS - busy.length)));
    this.#files.forEach((row, index) => (row.index = index));
  }
}

function keepSlowest(files: FileTally[], count: number): FileTally[] {
  if (files.length <= count) return files;
  files.sort((a, b) => b.seconds - a.seconds);
  for (const file of files.splice(count)) {
    file.scope.otherFiles.merge(file);
    file.scope.files.delete(file.name);
  }
  return files;
}
