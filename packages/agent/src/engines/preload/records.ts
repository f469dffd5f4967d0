/** Reads and checks the fields of the probe's records. A collector refuses a whole batch over one impossible number. */
import { OPERATIONS } from '@iofs-ts/core/operations';
import { LAYER_OPERATIONS } from '@iofs-ts/probe/layer-operations';
import { CALLER, EXIT, KINDS, OWNER_BITS, TOTALS } from '@iofs-ts/probe/layout';
import type { Call, CallerRecord, CallTotals, ExitRecord } from '../../events/call.ts';
import type { Views } from './control.ts';
import { commandAt } from './uncounted.ts';

const { LAYER, MAPPING } = KINDS;
const MAX_ERRNO = 4095;
/** No call is beyond these. They keep the sums of an interval within what a batch can hold. */
const MAX_CALL_BYTES = 2 ** 44;
const MAX_TOTAL = 2 ** 48;
const MAX_SECONDS = 1e8;
export const MAX_OFFSET = Number.MAX_SAFE_INTEGER - MAX_CALL_BYTES;
/** The probe makes up a pid from here on for a process in another pid namespace. */
const FIRST_MADE_UP_PID = 2 ** OWNER_BITS.PID;

/** By kind of record: 1 if it is an event. */
export const IS_KIND = Uint8Array.from({ length: 256 }, (_, kind) =>
  Number(kind < OPERATIONS.length || kind === MAPPING || (kind >= LAYER && kind < LAYER + LAYER_OPERATIONS.length)),
);

const isAmount = (value: number, most: number): boolean => value >= 0 && value <= most && Math.floor(value) === value;
const isTime = (seconds: number): boolean => seconds >= 0 && seconds < MAX_SECONDS;

export function isSoundEvent({ operation, endMs, seconds, result }: Call): boolean {
  const most = result < 0 ? MAX_ERRNO : operation < LAYER ? MAX_CALL_BYTES : MAX_TOTAL;
  return endMs > 0 && isTime(seconds) && isAmount(Math.abs(result), most);
}

/** These three return nothing for a record that cannot be right. */
export function readTotals({ float64s }: Views, at: number, operation: number): CallTotals | undefined {
  const field = (name: keyof typeof TOTALS.at): number => float64s[(at + TOTALS.at[name]) >> 3]!;
  const [count, bytes, seconds, errors] = [field('count'), field('bytes'), field('seconds'), field('errors')];
  const areAmounts = isAmount(count, MAX_TOTAL) && isAmount(bytes, MAX_TOTAL) && isAmount(errors, count);
  return IS_KIND[operation] && areAmounts && isTime(seconds) ? { operation, count, bytes, seconds, errors } : undefined;
}

export function readExit({ float64s }: Views, start: number, length: number): ExitRecord | undefined {
  const field = (name: keyof typeof EXIT.at): number => float64s[(start + EXIT.at[name]) >> 3]!;
  const [userSeconds, systemSeconds] = [field('userSeconds'), field('systemSeconds')];
  const [runningSeconds, queuedSeconds] = [field('runningSeconds'), field('queuedSeconds')];
  const areTimes = [userSeconds, systemSeconds, runningSeconds, queuedSeconds].every(isTime);
  if (length !== EXIT.bytes || !areTimes || !(field('endMs') > 0)) return undefined;
  return { endMs: field('endMs'), userSeconds, systemSeconds, runningSeconds, queuedSeconds };
}

export function readCaller(
  { bytes, words, float64s }: Views,
  start: number,
  length: number,
  nowMs: number,
): (CallerRecord & { uid: number }) | undefined {
  const { at } = CALLER;
  const startedMs = float64s[(start + at.startedMs) >> 3]!;
  if (length < CALLER.bytes || !(startedMs > 0)) return undefined;
  const pid = Math.max(0, words[(start + at.pid) >> 2]!);
  return {
    uid: words[(start + at.uid) >> 2]! >>> 0,
    pid,
    // To the aggregator, a parent of 0 means that the record is incomplete and may be ignored.
    parent: Math.max(1, words[(start + at.parent) >> 2]!),
    signature: words[(start + at.signature) >> 2]!,
    command: commandAt(bytes, start + at.command),
    environment: bytes.toString('latin1', start + CALLER.bytes, start + length),
    startedMs: Math.min(startedMs, nowMs),
    isForeign: pid >= FIRST_MADE_UP_PID,
  };
}
