/** All that one user and job did on one mount in one interval. */
import type { FileRow, ProcessRow, Rename } from '@iofs-ts/core/batch';
import type { ScopeToEncode } from '@iofs-ts/core/codec';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import { AccessTally, OperationTally } from './operation-tally.ts';
import type { Origin, Process } from './processes.ts';
import { finishRow } from './rows/finish.ts';
import type { Tallies } from './rows/tallies.ts';

export interface ProcessTally {
  /** The latest program that ran under the pid. */
  process: Process;
  readonly row: number;
}

function finishProcess(reals: Float64Array, { process, row }: ProcessTally): ProcessRow {
  const { pid, command, identity, libraries } = process;
  const { job: _job, ...place } = identity ?? {};
  const names = { pid, command, ...place, libraries: libraries.names };
  return finishRow<Omit<ProcessRow, 'maxSeconds'>>(reals, row, names, 'process');
}

/** What another worker has counted for a scope. */
export type ScopeHistograms = Pick<ScopeTally, 'id' | 'operations' | 'read' | 'write'>;

export class ScopeTally {
  /** No other scope of any interval has it. */
  readonly id: number;
  readonly mount: string;
  /** Empty until the interval ends. */
  readonly files: ScopeToEncode['files'] = [];
  readonly processes = new Map<number, ProcessTally>();
  readonly renames: Rename[] = [];
  readonly operations: (OperationTally | undefined)[] = OPERATIONS.map(() => undefined);
  read: AccessTally | undefined;
  write: AccessTally | undefined;
  readonly #owner: Pick<Origin, 'user' | 'job'>;
  #otherFiles = 0;
  #otherProcesses = 0;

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

  otherFiles(tallies: Tallies): number {
    return (this.#otherFiles ||= tallies.newRow());
  }

  otherProcesses(tallies: Tallies): number {
    return (this.#otherProcesses ||= tallies.newRow());
  }

  merge({ operations, read, write }: ScopeHistograms): void {
    operations.forEach((tally, operation) => tally && this.operation(operation).merge(tally));
    if (read) this.accesses(Op.read).merge(read);
    if (write) this.accesses(Op.write).merge(write);
  }

  finish({ reals }: Tallies, classNames: readonly string[]): ScopeToEncode {
    const { files } = this;
    const processes = Array.from(this.processes.values(), (process) => finishProcess(reals, process));
    if (this.#otherFiles) {
      files.push(finishRow<Omit<FileRow, 'maxSeconds'>>(reals, this.#otherFiles, { path: null }, 'other files'));
    }
    if (this.#otherProcesses) {
      const row = { pid: null, command: '' };
      processes.push(finishRow<Omit<ProcessRow, 'maxSeconds'>>(reals, this.#otherProcesses, row, 'process'));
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

  /** Frees what it has counted, though somebody may still hold it. */
  empty(): void {
    this.files.length = this.renames.length = 0;
    this.processes.clear();
    this.operations.fill(undefined);
    this.read = this.write = undefined;
  }
}
