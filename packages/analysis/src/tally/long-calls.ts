/**
 * A batch counts a call in the interval in which it ended, however long before it began. A row keeps the length of its
 * slowest call, which tells how much of the row belongs to earlier intervals. A process's row also says when that call
 * began. In older profiles it does not, and the call is placed to within one interval.
 */
import type { Batch, Scope, SparseActivity } from '@iofs-ts/core/batch';
import { sizeBound, SIZE_BUCKETS } from '@iofs-ts/core/histogram';
import { GROUP_OF, isOperationName, type OperationName } from '@iofs-ts/core/operations';
import { sum } from '../summary/activity.ts';

/** A call that takes less than this part of an interval cannot distort it. */
const LEAST_SHARE = 0.1;

export interface TimeSpan {
  startMs: number;
  endMs: number;
}

interface CallsOfAKind {
  name: OperationName;
  count: number;
  bytes: number;
  seconds: number;
}

/** A row's calls of one operation that began before their interval. */
export interface LongCalls extends CallsOfAKind {
  /** How long the slowest of them took. */
  spanSeconds: number;
}

export interface RowTime {
  /** The time in which at least one of the row's calls was under way. */
  wallSeconds: number;
  long: LongCalls[];
  /** How long before the interval the slowest call began, where that is known. */
  earlierSeconds?: number;
}

export function lengthOf({ startMs, endMs }: TimeSpan): number {
  return Math.max(1, endMs - startMs) / 1000;
}

function kindsOf({ read, write, calls, copiedBytes }: SparseActivity, { operations }: Scope): CallsOfAKind[] {
  const kinds: CallsOfAKind[] = [];
  if (read) kinds.push({ name: 'read', count: read.count, bytes: read.bytes, seconds: read.seconds });
  if (write) kinds.push({ name: 'write', count: write.count, bytes: write.bytes, seconds: write.seconds });
  for (const name in calls) {
    if (!isOperationName(name) || GROUP_OF[name] === 'lock') continue;
    const [[count, seconds], all] = [calls[name]!, operations[name]];
    // Older rows lack the bytes of their copies, which are then divided by time.
    const byTime = all?.seconds ? all.bytes * Math.min(1, seconds / all.seconds) : 0;
    kinds.push({ name, count, seconds, bytes: name === 'copy' ? (copiedBytes ?? byTime) : 0 });
  }
  return kinds;
}

/** An upper bound on the bytes of one call. */
function largestOf(name: OperationName, scope: Scope): number {
  const bucket = name === 'read' || name === 'write' ? scope[name]?.sizes.at(-2) : undefined;
  return bucket === undefined || bucket === SIZE_BUCKETS - 1 ? Infinity : sizeBound(bucket + 1);
}

/** `seconds` is the time in all the row's calls but locks. */
export function timeOfRow(row: SparseActivity, seconds: number, scope: Scope, batch: Batch): RowTime {
  const [interval, slowest] = [lengthOf(batch), row.maxSeconds];
  // Calls whose detail was lost are in no wall time, and the rows of files and of release 1.0 have none.
  const known = Math.min(seconds, (batch.health.lostEvents === 0 && row.wallSeconds) || seconds);
  // More than one thread can fit in is the work of several side by side.
  const wallSeconds = known > interval + slowest ? Math.max(interval, slowest) : known;
  if (slowest < LEAST_SHARE * interval) return { wallSeconds, long: [] };

  const kinds = kindsOf(row, scope);
  const spanOf = (kind: CallsOfAKind): number =>
    Math.min(slowest, kind.seconds, scope.operations[kind.name]?.max || slowest);
  const { earlierSeconds: told = 0 } = row;
  // Where writes and fsyncs take turns, the call that began before the interval may be of either kind.
  const isClear = told > 0 && (slowest > interval || kinds.filter((kind) => spanOf(kind) >= told).length < 2);
  if (!isClear && Math.max(slowest, wallSeconds) <= interval) return { wallSeconds, long: [] };

  const long = kinds.flatMap((kind): LongCalls[] => {
    const spanSeconds = spanOf(kind);
    if (kind.count === 0 || spanSeconds < Math.min(interval, 0.99 * slowest)) return [];
    // Each thread can have been in only one call when the interval began.
    const threads = slowest > interval ? Infinity : Math.round(seconds / wallSeconds);
    const count = Math.min(kind.count, Math.round(kind.seconds / spanSeconds), threads);
    if (count === kind.count) return [{ ...kind, spanSeconds }];
    const theirs = Math.min(kind.seconds, count * spanSeconds);
    const bytes = Math.min((kind.bytes * theirs) / kind.seconds, count * largestOf(kind.name, scope));
    return [{ name: kind.name, count, bytes, seconds: theirs, spanSeconds }];
  });
  return { wallSeconds, long, earlierSeconds: isClear ? told : undefined };
}

/** A time before the interval, and the part of some amount that belongs there. */
export interface EarlierSpan extends TimeSpan {
  share: number;
}

export function shareOf(spans: EarlierSpan[]): number {
  return sum(spans, ({ share }) => share);
}

export interface Placement {
  long: (LongCalls & { earlier: EarlierSpan[] })[];
  wallSeconds: number;
  earlierWall: EarlierSpan[];
}

/** Places the long calls of one process, each after the calls before it, so that calls in a row do not overlap. */
export class CallPlacer {
  /** The last interval in which it made calls, and the earliest that those can have ended. */
  #last: TimeSpan | undefined;
  #freeFromMs = -Infinity;

  /** `agentStartMs` is when the agent's first interval began, if that is among the batches. */
  place(time: RowTime, slowest: number, interval: TimeSpan, agentStartMs = -Infinity): Placement {
    const { wallSeconds, long, earlierSeconds } = time;
    const { startMs } = interval;
    const last = this.#last && this.#last.endMs <= startMs ? this.#last : undefined;
    const busy = Math.max(wallSeconds, slowest);
    const least = busy - lengthOf(interval);
    // Unless its start is known, a call that is shorter than the interval is left in it, as far as there is room.
    const free = slowest <= lengthOf(interval) ? 0 : last ? (startMs - this.#freeFromMs) / 1000 : Infinity;
    const likely = Math.max(least, earlierSeconds ?? free);
    const before = long.length > 0 ? Math.min(slowest, likely, (startMs - agentStartMs) / 1000) : 0;
    this.#last = interval;
    this.#freeFromMs = Math.min(interval.endMs, startMs + 1000 * (busy - before));

    const spansOf = (seconds: number, whole: number): EarlierSpan[] => {
      if (seconds <= 0) return [];
      const fromMs = startMs - 1000 * seconds;
      const cutMs = Math.max(fromMs, last?.endMs ?? fromMs);
      // The calls of its last interval are averaged over that interval, so the part that lies there must be too.
      return [
        { startMs: Math.min(fromMs, last?.startMs ?? fromMs), endMs: cutMs, share: (cutMs - fromMs) / 1000 / whole },
        { startMs: cutMs, endMs: startMs, share: (startMs - cutMs) / 1000 / whole },
      ].filter(({ share }) => share > 0);
    };
    return {
      long: long.map((calls) => {
        return { ...calls, earlier: spansOf(calls.spanSeconds - (slowest - before), calls.spanSeconds) };
      }),
      wallSeconds,
      earlierWall: before > 0 ? spansOf(wallSeconds - (busy - before), wallSeconds) : [],
    };
  }
}
