/** All that one user and job did on one mount in one interval. */
import type { FileRow, FileShare, ProcessRow } from '@iofs-ts/core/batch';
import type { ScopeToEncode } from '@iofs-ts/core/codec';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import { ActivityTally } from './activity.ts';
import { AccessTally, OperationTally } from './operation-tally.ts';
import { pathOf } from './paths.ts';
import type { Origin, Process } from './processes.ts';

/** A node rarely runs more ranks. */
const MAX_SHARES = 256;

const NO_SHARES: FileShare[] = [];

function movedBytes(share: FileShare): boolean {
  return share[1] + share[2] > 0;
}

export class FileTally extends ActivityTally {
  readonly scope: ScopeTally;
  readonly name: string;
  #shares = NO_SHARES;

  constructor(scope: ScopeTally, name: string) {
    super();
    this.scope = scope;
    this.name = name;
  }

  /** Without `room`, only a file's first share is new. Returns whether it took room. */
  addShare(pid: number, readBytes: number, writtenBytes: number, seconds: number, room: boolean): boolean {
    const shares = this.#shares;
    for (let index = shares.length - 1; index >= 0; index--) {
      const share = shares[index]!;
      if (share[0] !== pid) continue;
      share[1] += readBytes;
      share[2] += writtenBytes;
      share[3] += seconds;
      return false;
    }
    if (shares.length < (room ? MAX_SHARES : 1)) {
      // `push` would make room for 17.
      this.#shares = shares.concat([[pid, readBytes, writtenBytes, seconds]]);
      return shares.length > 0;
    }
    if (readBytes + writtenBytes > 0) {
      const idle = shares.findIndex((share) => !movedBytes(share));
      if (idle >= 0) shares[idle] = [pid, readBytes, writtenBytes, seconds];
    }
    return false;
  }

  /** The encoder calls it, so that each row is garbage before the next is made. */
  toJSON(): FileRow {
    const row: FileRow = this.finishInto<Partial<FileRow> & Pick<FileRow, 'path'>>({
      path: pathOf(this.scope.mount, this.name),
    });
    const shares = this.#shares;
    if (shares.length > 0)
      row.shares = shares.length > 1 && shares.some(movedBytes) ? shares.filter(movedBytes) : shares;
    return row;
  }
}

export class ProcessTally extends ActivityTally {
  /** The latest program that ran under the pid. */
  process: Process;

  constructor(process: Process) {
    super();
    this.process = process;
  }

  finish(): ProcessRow {
    const { pid, command, identity } = this.process;
    const { job: _job, ...place } = identity ?? {};
    return this.finishInto<Omit<ProcessRow, 'maxSeconds'>>({ pid, command, ...place });
  }
}

export class ScopeTally {
  readonly files = new Map<string, FileTally>();
  readonly processes = new Map<number, ProcessTally>();
  readonly mount: string;
  readonly #origin: Origin;
  readonly #operations: (OperationTally | undefined)[] = OPERATIONS.map(() => undefined);
  #read: AccessTally | undefined;
  #write: AccessTally | undefined;
  #otherFiles: ActivityTally | undefined;
  #otherProcesses: ActivityTally | undefined;

  constructor(mount: string, origin: Origin) {
    this.mount = mount;
    this.#origin = origin;
  }

  operation(operation: number): OperationTally {
    return (this.#operations[operation] ??= new OperationTally());
  }

  accesses(operation: number): AccessTally {
    return operation === Op.read ? (this.#read ??= new AccessTally()) : (this.#write ??= new AccessTally());
  }

  get otherFiles(): ActivityTally {
    return (this.#otherFiles ??= new ActivityTally());
  }

  get otherProcesses(): ActivityTally {
    return (this.#otherProcesses ??= new ActivityTally());
  }

  /** Calls of which nothing but the totals is known. */
  addTotals(operation: number, count: number, bytes: number, seconds: number, errors: number): void {
    this.operation(operation).addTotals(count, bytes, seconds, errors);
    this.otherFiles.addTotals(operation, count, bytes, seconds, errors);
    this.otherProcesses.addTotals(operation, count, bytes, seconds, errors);
  }

  finish(classNames: readonly string[]): ScopeToEncode {
    const files: ScopeToEncode['files'] = [...this.files.values()];
    const processes = Array.from(this.processes.values(), (process) => process.finish());
    if (this.#otherFiles) files.push(this.#otherFiles.finishInto<Omit<FileRow, 'maxSeconds'>>({ path: null }));
    if (this.#otherProcesses) {
      processes.push(this.#otherProcesses.finishInto<Omit<ProcessRow, 'maxSeconds'>>({ pid: null, command: '' }));
    }
    const { user, job } = this.#origin;
    const scope: ScopeToEncode = { mount: this.mount, user, job, operations: {}, files, processes };
    this.#operations.forEach((tally, index) => {
      if (tally) scope.operations[OPERATIONS[index]!.name] = tally.finish();
    });
    if (this.#read) scope.read = this.#read.finish(classNames);
    if (this.#write) scope.write = this.#write.finish(classNames);
    return scope;
  }
}
