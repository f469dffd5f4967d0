import { Row } from './rows/row';
import { Scope } from './rows/scope';
import { Coverage } from './time/coverage';

/** Whom calls count for. It holds for one pass, since the host may change its mind in between. */
@unmanaged
export class Caller {
  scope!: Scope;
  processRow!: Row;
  /** The wall time in which any thread of the process was in a call. Null if the process is unknown. */
  inCalls: Coverage | null = null;
  pid: i32 = 0;
  /** A number for the user and the job. */
  owner: i32 = 0;
  /** A call that began before this time may have a pause in it. */
  pausedUntilMs: f64 = 0;
}

export function setCaller(
  caller: Caller,
  scope: Scope,
  processRow: Row,
  inCalls: Coverage | null,
  pid: i32,
  owner: i32,
  pausedUntilMs: f64,
): void {
  caller.scope = scope;
  caller.processRow = processRow;
  caller.inCalls = inCalls;
  caller.pid = pid;
  caller.owner = owner;
  caller.pausedUntilMs = pausedUntilMs;
}
