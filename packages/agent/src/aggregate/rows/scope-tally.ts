/** All that one user and job did on one mount in one interval. */
import { DIRECTIONS, type ProcessRow, type Rename } from '@iofs-ts/core/batch';
import type { ScopeToEncode } from '@iofs-ts/core/codec';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import type { Account, Process } from '../callers/processes.ts';
import { AccessTally, OperationTally } from './operation-tally.ts';
import type { Tallies } from './tallies.ts';

interface ProcessTally {
  /** The latest program that ran under the pid. */
  process: Process;
  readonly row: number;
}

let lastId = 0;

export class ScopeTally {
  /** No other scope of any recent interval has it. */
  readonly id = (lastId = (lastId % 2 ** 30) + 1);
  readonly mount: string;
  /** Empty until the interval ends. */
  readonly files: ScopeToEncode['files'] = [];
  readonly processes = new Map<number, ProcessTally>();
  readonly renames: Rename[] = [];
  readonly #operations: (OperationTally | undefined)[] = OPERATIONS.map(() => undefined);
  /** Of reads and of writes, by their operation's number. */
  readonly #accesses: (AccessTally | undefined)[] = [undefined, undefined];
  readonly #account: Account;
  readonly #tallies: Tallies;
  #otherFiles = 0;
  #otherProcesses = 0;

  constructor(mount: string, account: Account, tallies: Tallies) {
    this.mount = mount;
    this.#account = account;
    this.#tallies = tallies;
  }

  operation(operation: number): OperationTally {
    return (this.#operations[operation] ??= new OperationTally());
  }

  accesses(operation: number): AccessTally {
    return (this.#accesses[operation] ??= new AccessTally());
  }

  otherFiles(): number {
    return (this.#otherFiles ||= this.#tallies.newRow());
  }

  otherProcesses(): number {
    return (this.#otherProcesses ||= this.#tallies.newRow());
  }

  finish(classNames: readonly string[]): ScopeToEncode {
    const { mount, files } = this;
    const tallies = this.#tallies;
    const processes: ProcessRow[] = [];
    const allProcesses = tallies.newRow();
    const addProcess = (row: number, named: Pick<ProcessRow, 'pid' | 'command'>): void => {
      processes.push(tallies.read(row, 'process', named));
      tallies.absorb(allProcesses, row);
    };
    for (const { process, row } of this.processes.values()) addProcess(row, process.describe());
    if (this.#otherProcesses) addProcess(this.#otherProcesses, { pid: null, command: '' });
    if (this.#otherFiles) files.push(tallies.read(this.#otherFiles, 'other files', { path: null }));

    const { user, job } = this.#account;
    const scope: ScopeToEncode = { mount, user, job, operations: {}, files, processes };
    this.#operations.forEach((tally, index) => {
      if (tally) scope.operations[OPERATIONS[index]!.name] = tally.finish();
    });
    const totals = tallies.read(allProcesses, 'process', {});
    for (const direction of DIRECTIONS) {
      scope[direction] = this.#accesses[Op[direction]]?.finish(totals[direction]!, classNames);
    }
    if (this.renames.length > 0) scope.renames = this.renames;
    return scope;
  }
}
