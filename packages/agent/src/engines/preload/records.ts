/** Reads and checks the fields of the probe's rarer records. A collector refuses a whole batch over one impossible number. */
import { RECORD_LIMITS } from '@iofs-ts/counting/limits';
import { CALLER, EXIT, OWNER_BITS, TOTALS } from '@iofs-ts/probe/layout';
import type { CallerRecord, CallTotals, ExitRecord } from '../../events/call.ts';
import type { Views } from './control.ts';
import { commandAt } from './uncounted.ts';

const { MAX_TOTAL, MAX_SECONDS } = RECORD_LIMITS;
/** The probe makes up a pid from here on for a process in another pid namespace. */
const FIRST_MADE_UP_PID = 2 ** OWNER_BITS.PID;

const isAmount = (value: number, most: number): boolean => value >= 0 && value <= most && Math.floor(value) === value;
const isTime = (seconds: number): boolean => seconds >= 0 && seconds < MAX_SECONDS;

/** These three return nothing for a record that cannot be right. */
export function readTotals({ float64s }: Views, at: number, operation: number): CallTotals | undefined {
  const field = (name: keyof typeof TOTALS.at): number => float64s[(at + TOTALS.at[name]) >> 3]!;
  const [count, bytes, seconds, errors] = [field('count'), field('bytes'), field('seconds'), field('errors')];
  const areAmounts = isAmount(count, MAX_TOTAL) && isAmount(bytes, MAX_TOTAL) && isAmount(errors, count);
  return areAmounts && isTime(seconds) ? { operation, count, bytes, seconds, errors } : undefined;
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
