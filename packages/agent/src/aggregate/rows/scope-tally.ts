/** All that one user and job did on one mount in one interval. */
import { DIRECTIONS, type Rename, type Scope, type SparseActivity } from '@iofs-ts/core/batch';
import { decodeValue } from '@iofs-ts/core/codec';
import type { RowKind } from '@iofs-ts/core/counters';
import { Op, OPERATIONS } from '@iofs-ts/core/operations';
import type { Account, Process } from '../callers/processes.ts';
import { AccessTally, OperationTally } from './operation-tally.ts';
import { keyOf, Packer } from './packer.ts';
import type { Tallies } from './tallies.ts';

interface ProcessTally {
  /** The latest program that ran under the pid. */
  process: Process;
  readonly row: number;
}

const [FILES_KEY, PROCESSES_KEY] = [keyOf('files'), keyOf('processes')];
/** For the sum of a scope's rows, which is read back. */
const scratch = new Packer();
let lastId = 0;

export class ScopeTally {
  /** No other scope of any recent interval has it. */
  readonly id = (lastId = (lastId % 2 ** 30) + 1);
  readonly mount: string;
  /** Its entries in `FileRows`. Empty until the interval ends. */
  readonly files: number[] = [];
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

  /** Writes it as a batch's `Scope`. `writeFile` writes the row of one of `files`. */
  write(packer: Packer, classNames: readonly string[], writeFile: (entry: number) => void): void {
    packer.beginRow();
    const map = packer.beginMap();
    packer.key(FILES_KEY);
    packer.array(this.files.length + (this.#otherFiles ? 1 : 0));
    this.files.forEach(writeFile);
    if (this.#otherFiles) this.#writeRow(packer, this.#otherFiles, 'other files', { path: null });

    const processes = Array.from(this.processes.values(), ({ process, row }) => ({ row, named: process.describe() }));
    if (this.#otherProcesses) processes.push({ row: this.#otherProcesses, named: { pid: null, command: '' } });
    const sum = this.#tallies.newRow();
    packer.key(PROCESSES_KEY);
    packer.array(processes.length);
    for (const { row, named } of processes) {
      this.#writeRow(packer, row, 'process', named);
      this.#tallies.absorb(sum, row);
    }
    this.#writeRow(scratch, sum, 'process', {});
    packer.endMap(map, 2 + packer.entries(this.#describe(decodeValue(scratch.take()) as SparseActivity, classNames)));
  }

  #writeRow(packer: Packer, row: number, kind: RowKind, named: object): void {
    packer.beginRow();
    const map = packer.beginMap();
    packer.endMap(map, packer.entries(named) + this.#tallies.write(packer, row, kind));
  }

  #describe(sum: SparseActivity, classNames: readonly string[]): Omit<Scope, 'files' | 'processes'> {
    const { user, job } = this.#account;
    const scope: Omit<Scope, 'files' | 'processes'> = { mount: this.mount, user, job, operations: {} };
    this.#operations.forEach((tally, index) => {
      if (tally) scope.operations[OPERATIONS[index]!.name] = tally.finish();
    });
    for (const direction of DIRECTIONS) {
      scope[direction] = this.#accesses[Op[direction]]?.finish(sum[direction]!, classNames);
    }
    if (this.renames.length > 0) scope.renames = this.renames;
    return scope;
  }
}
