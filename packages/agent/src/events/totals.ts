/** Totals by operation, in shared memory. They hold the calls that met a full ring, and outlive a worker that dies. */
import { OPERATIONS } from '@iofs-ts/core/operations';
import { LEDGER_FIELDS } from '@iofs-ts/counting/limits';
import { Call, type CallSink } from './call.ts';

export const TOTALS_PER_OPERATION = LEDGER_FIELDS;
export const OPERATION_TOTALS_LENGTH = OPERATIONS.length * TOTALS_PER_OPERATION;

export function addToTotals(totals: Float64Array, operation: number, seconds: number, result: number): void {
  const at = operation * TOTALS_PER_OPERATION;
  totals[at]! += 1;
  totals[at + 1]! += result > 0 ? result : 0;
  totals[at + 2]! += seconds;
  totals[at + 3]! += result < 0 ? 1 : 0;
}

/** They count for the agent's own user, with no file or process. */
export function handOnTotals(totals: Float64Array, mount: number, sink: CallSink): void {
  for (let operation = 0; operation < OPERATIONS.length; operation++) {
    if (totals[operation * TOTALS_PER_OPERATION] === 0) continue;
    const [count = 0, bytes = 0, seconds = 0, errors = 0] = totals.subarray(operation * TOTALS_PER_OPERATION);
    sink.addTotals(Object.assign(new Call(), { mount }), { operation, count, bytes, seconds, errors });
  }
}
