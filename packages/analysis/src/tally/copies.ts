/** The rows of older profiles have their calls of `copy`, but not the bytes of those. */
import type { Scope, SparseActivity } from '@iofs-ts/core/batch';

/** Where only one row made copies, all of the scope's copied bytes are its own. Among several they cannot be divided. */
function withBytes<Row extends SparseActivity>(rows: Row[], copiedBytes: number): Row[] {
  const copiers = rows.filter(({ calls }) => calls?.copy);
  return copiers.length === 1 ? rows.map((row) => (row === copiers[0] ? { copiedBytes, ...row } : row)) : rows;
}

export function withCopiedBytes<Whole extends Scope>(scope: Whole): Whole {
  const bytes = scope.operations.copy?.bytes;
  return bytes
    ? { ...scope, files: withBytes(scope.files, bytes), processes: withBytes(scope.processes, bytes) }
    : scope;
}
