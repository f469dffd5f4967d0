/** All that one user and job did in one watched directory in one interval. */
import { addTo, Cells } from '../cells';
import {
  KEY_OPERATIONS,
  LEDGER_FIELDS,
  NUMBER_OF_OPERATIONS,
  OPERATION_KEYS,
  OP_READ,
  OP_WRITE,
  ROW_OF_PROCESS,
} from '../generated/constants';
import { take, takeCells } from './arena';
import { beginMap, endMap, makeRoom, packKey, packKeyAt } from './packer';
import { newRow, Row } from './row';
import { AccessTally, OperationTally } from './tallies';

@unmanaged
export class Scope {
  older: Scope | null = null;
  /** No other scope of any recent interval has it. */
  id: i32 = 0;
  mount: i32 = 0;
  /** The row of calls that have no file, or whose file is past the cap. */
  otherFiles: Row | null = null;
  /** The sum of the rows of processes that have been packed. */
  sum!: Row;
  operations!: Cells<OperationTally | null>;
  accesses!: Cells<AccessTally | null>;

  operation(operation: i32): OperationTally {
    if (!this.operations.get(operation)) this.operations.set(operation, OperationTally.make());
    return this.operations.get(operation)!;
  }

  /** For reads or writes. */
  access(operation: i32): AccessTally {
    if (!this.accesses.get(operation)) this.accesses.set(operation, AccessTally.make());
    return this.accesses.get(operation)!;
  }

  otherFilesRow(): Row {
    if (!this.otherFiles) this.otherFiles = newRow();
    return this.otherFiles!;
  }
}

let newest: Scope | null = null;
let lastId = 0;

export function newScope(mount: i32): Scope {
  const scope = take<Scope>();
  scope.older = newest;
  scope.id = ++lastId;
  scope.mount = mount;
  scope.sum = newRow();
  scope.operations = takeCells<OperationTally | null>(NUMBER_OF_OPERATIONS);
  scope.accesses = takeCells<AccessTally | null>(OP_WRITE + 1);
  newest = scope;
  return scope;
}

export function clearScopes(): void {
  newest = null;
}

/** Adds the interval's totals so far to `ledger`, by watched directory and operation. */
export function addToLedger(ledger: Cells<f64>): void {
  for (let scope = newest; scope; scope = scope!.older) {
    for (let operation = 0; operation < NUMBER_OF_OPERATIONS; operation++) {
      const tally = scope.operations.get(operation);
      if (!tally) continue;
      const at = (scope.mount * NUMBER_OF_OPERATIONS + operation) * LEDGER_FIELDS;
      addTo(ledger, at, tally.count);
      addTo(ledger, at + 1, tally.bytes);
      addTo(ledger, at + 2, tally.seconds);
      addTo(ledger, at + 3, tally.errors);
    }
  }
}

/** Adds the counters of a process to the open map, and returns the number of entries. */
export function packProcess(scope: Scope, row: Row): i32 {
  const entries = row.packAll(ROW_OF_PROCESS);
  scope.sum.absorb(row);
  return entries;
}

/** Adds the scope's own figures to the open map, after all its processes. Returns the number of entries. */
export function packTotals(scope: Scope): i32 {
  packKey(KEY_OPERATIONS);
  const map = beginMap();
  let kinds = 0;
  for (let operation = 0; operation < NUMBER_OF_OPERATIONS; operation++) {
    const tally = scope.operations.get(operation);
    if (!tally) continue;
    makeRoom(0);
    packKeyAt(OPERATION_KEYS, operation);
    tally.pack();
    kinds++;
  }
  endMap(map, kinds);
  let entries = 1;
  for (let operation = OP_READ; operation <= OP_WRITE; operation++) {
    const accesses = scope.accesses.get(operation);
    if (!accesses) continue;
    packKeyAt(OPERATION_KEYS, operation);
    accesses.pack(scope.sum.trafficOf(operation));
    entries++;
  }
  return entries;
}
