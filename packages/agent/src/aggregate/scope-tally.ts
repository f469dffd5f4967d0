/** All that one user and job did on one mount in one interval. */
import type { FileRow, ProcessRow, Rename } from '@iofs-ts/core/batch';
import type { ScopeToEncode } from '@iofs-ts/core/codec';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import { ActivityTally } from './activity.ts';
import type { FileTally } from './file-tally.ts';
import { AccessTally, OperationTally } from './operation-tally.ts';
import type { Origin, Process } from './processes.ts';

export class ProcessTally extends ActivityTally {
  /** The latest program that ran under the pid. */
  process: Process;

  constructor(process: Process) {
    super();
    this.process = process;
  }

  finish(): ProcessRow {
    const { pid, command, identity, libraries } = this.process;
    const { job: _job, ...place } = identity ?? {};
    const row = { pid, command, ...place, libraries: libraries.names };
    return this.finishInto<Omit<ProcessRow, 'maxSeconds'>>(row, 'process');
  }
}

/** What another worker has counted for a scope. */
export type ScopeHistograms = Pick<ScopeTally, 'id' | 'operations' | 'read' | 'write'>;

export class ScopeTally {
  /** No other scope of any interval has it. */
  readonly id: number;
  readonly mount: string;
  readonly files = new Map<string, FileTally>();
  readonly processes = new Map<number, ProcessTally>();
  readonly renames: Rename[] = [];
  readonly operations: (OperationTally | undefined)[] = OPERATIONS.map(() => undefined);
  read: AccessTally | undefined;
  write: AccessTally | undefined;
  readonly #owner: Pick<Origin, 'user' | 'job'>;
  #otherFiles: ActivityTally | undefined;
  #otherProcesses: ActivityTally | undefined;

  constructor(id: number, mount = '', owner: Pick<Origin, 'user' | 'job'> = { user: '', job: undefined }) {
    this.id = id;
    this.mount = mount;
    this.#owner = owner;
  }

  operation(operation: number): OperationTally {
    return (this.operations[operation] ??= new OperationTally());
  }

  accesses(operation: number): AccessTally {
    return operation === Op.read ? (this.read ??= new AccessTally()) : (this.write ??= new AccessTally());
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

  merge({ operations, read, write }: ScopeHistograms): void {
    operations.forEach((tally, operation) => tally && this.operation(operation).merge(tally));
    if (read) this.accesses(Op.read).merge(read);
    if (write) this.accesses(Op.write).merge(write);
  }

  finish(classNames: readonly string[]): ScopeToEncode {
    const files: ScopeToEncode['files'] = [...this.files.values()];
    const processes = Array.from(this.processes.values(), (process) => process.finish());
    if (this.#otherFiles) {
      files.push(this.#otherFiles.finishInto<Omit<FileRow, 'maxSeconds'>>({ path: null }, 'other files'));
    }
    if (this.#otherProcesses) {
      const row = { pid: null, command: '' };
      processes.push(this.#otherProcesses.finishInto<Omit<ProcessRow, 'maxSeconds'>>(row, 'process'));
    }
    const { user, job } = this.#owner;
    const scope: ScopeToEncode = { mount: this.mount, user, job, operations: {}, files, processes };
    this.operations.forEach((tally, index) => {
      if (tally) scope.operations[OPERATIONS[index]!.name] = tally.finish();
    });
    if (this.read) scope.read = this.read.finish('read', classNames);
    if (this.write) scope.write = this.write.finish('write', classNames);
    if (this.renames.length > 0) scope.renames = this.renames;
    return scope;
  }
}
