/** Counts a call: it finds out what the call did, and adds it to the rows of its file, its process and its scope. */
import { Call, Totals, Transfers } from './call';
import { Caller } from './caller';
import { addTo, allocate } from './cells';
import { File, useFile } from './files/file';
import { findPattern, PAGE_BYTES } from './files/patterns';
import { noteCall, noteTransfer } from './files/stretches';
import { IS_LOCK, OP_READ, OP_WRITE, REPEAT_GAP_BITS, REPEAT_TIME_BITS } from './generated/constants';
import * as host from './host';
import { classCount, readModel, writeModel } from './model';
import { latencyBucket } from './rows/buckets';
import { rowOf } from './rows/file-rows';
import { Row } from './rows/row';
import { addToClock } from './time/io-clock';

/** A quicker call is too short for a chart to show where it began. */
const SLOW_SECONDS = 0.01;

/** Both are filled anew for each call or run. */
const totals = new Totals();
const transfers = new Transfers();
/** The latency bucket of each time that a call in a run can have. It is filled as they occur. */
const bucketsOfRepeats = allocate<usize>(sizeof<u8>() << (<usize>REPEAT_TIME_BITS));
let isTracing = false;
let intervalStartMs: f64 = -Infinity;
let lostEvents: f64 = 0;
let pausedCalls: f64 = 0;

export function startTracing(): void {
  isTracing = true;
}

export function setIntervalStart(startMs: f64): void {
  intervalStartMs = startMs;
}

/** Both count from their last call. */
export function takeLostEvents(): f64 {
  const count = lostEvents;
  lostEvents = 0;
  return count;
}

export function takePausedCalls(): f64 {
  const count = pausedCalls;
  pausedCalls = 0;
  return count;
}

/** A repeat is one word of the probe's ring: see `REPEAT` in its layout. Both are in nanoseconds. */
export function timeOf(repeat: i32): i32 {
  return repeat & ((1 << REPEAT_TIME_BITS) - 1);
}

export function gapBefore(repeat: i32): i32 {
  return (repeat >> REPEAT_TIME_BITS) & ((1 << REPEAT_GAP_BITS) - 1);
}

export function countCall(caller: Caller, file: File | null, call: Call): void {
  const operation = call.operation;
  const result = call.result;
  const seconds = call.seconds;
  const isLock = load<bool>(IS_LOCK + <usize>operation);
  const gapSeconds = isLock ? 0 : addTime(caller, call.endMs - seconds * 1000, call, 0);
  if (seconds >= SLOW_SECONDS && !isLock) {
    const row = caller.processRow;
    row.earlierSeconds = max(row.earlierSeconds, seconds - (call.endMs - intervalStartMs) / 1000);
  }
  const tally = caller.scope.operation(operation);
  if (call.isTimed) tally.addLatency(seconds);
  else pausedCalls++;
  setTotals(operation, 1, result > 0 ? result : 0, seconds, result < 0 ? 1 : 0);
  if (file && isTracing) host.trace(changetype<usize>(file), operation, call.startMs, call.offset, result, seconds);

  if (file && result >= 0 && (operation === OP_READ || operation === OP_WRITE)) {
    addTransfers(caller, file, call, seconds, gapSeconds);
    if (classCount === 0 || !call.isTimed || transfers.pattern < 0) return;
    const model = operation === OP_READ ? readModel : writeModel;
    addTo(caller.scope.access(operation).classes, model.classify(result, seconds), 1);
    return;
  }
  addTotals(caller, file, false).addCalls(totals, isLock ? 0 : seconds, gapSeconds);
  caller.processRow.addCalls(totals, isLock ? 0 : seconds, gapSeconds);
  if (result < 0) tally.addError(-result);
  else if (file) noteCall(file, operation, call.endMs);
  if (!file) lostEvents++;
}

/** Reads, or writes, that each repeat the one before. `gapSeconds` is the time between them. */
export function countRun(
  caller: Caller,
  file: File | null,
  run: Call,
  repeats: usize,
  count: i32,
  gapSeconds: f64,
): void {
  const operation = run.operation;
  const bytes = run.result;
  if (!file) return countTotals(caller, null, operation, <f64>count, <f64>count * bytes, run.seconds, 0);
  const tally = caller.scope.operation(operation);
  const classes = caller.scope.access(operation).classes;
  const model = operation === OP_READ ? readModel : writeModel;
  let least = i32.MAX_VALUE;
  let most = 0;
  for (let index = 0; index < count; index++) {
    const time = timeOf(load<i32>(repeats + <usize>index * 4));
    const bucket = bucketsOfRepeats + <usize>time;
    if (load<u8>(bucket) === 0) store<u8>(bucket, latencyBucket(<f64>time * 1e-9));
    addTo(tally.latency, load<u8>(bucket), 1);
    if (classCount > 0) addTo(classes, model.classify(bytes, <f64>time * 1e-9), 1);
    least = min(least, time);
    most = max(most, time);
  }
  tally.noteExtremes(<f64>least * 1e-9, <f64>most * 1e-9);
  setTotals(operation, <f64>count, <f64>count * bytes, run.seconds, 0);
  addTransfers(caller, file, run, <f64>most * 1e-9, addTime(caller, run.startMs, run, gapSeconds));
  if (isTracing) traceRun(file, run, repeats, count);
}

/** Calls that met a full ring, so that nothing else is known of them. */
export function countTotals(
  caller: Caller,
  file: File | null,
  operation: i32,
  count: f64,
  bytes: f64,
  seconds: f64,
  errors: f64,
): void {
  setTotals(operation, count, bytes, seconds, errors);
  addTotals(caller, file, bytes > 0).addCalls(totals, 0, 0);
  caller.processRow.addCalls(totals, 0, 0);
  lostEvents += count;
}

/** Bytes that were written to `file`, and have now been renamed over what was written before. */
export function countRewritten(caller: Caller, file: File, bytes: f64): void {
  const row = rowOf(file, caller.scope);
  if (caller.inCalls) row.shareOf(caller.pid, false);
  caller.scope.access(OP_WRITE);
  row.trafficOf(OP_WRITE).rewrittenBytes += bytes;
  caller.processRow.trafficOf(OP_WRITE).rewrittenBytes += bytes;
}

function setTotals(operation: i32, count: f64, bytes: f64, seconds: f64, errors: f64): void {
  totals.operation = operation;
  totals.count = count;
  totals.bytes = bytes;
  totals.seconds = seconds;
  totals.errors = errors;
}

/** Adds `totals` to the scope, and to the process's share in the file. Returns the file's row. */
function addTotals(caller: Caller, file: File | null, movesBytes: bool): Row {
  caller.scope.operation(totals.operation).addTotals(totals);
  if (!file) return caller.scope.otherFilesRow();
  useFile(file);
  const row = rowOf(file, caller.scope);
  const share = caller.inCalls ? row.shareOf(caller.pid, movesBytes) : null;
  if (share) share.add(totals);
  return row;
}

/** Counts the wall time of a call or a run. Returns the gaps before and in it in which its process made no call. */
function addTime(caller: Caller, startMs: f64, call: Call, innerGapSeconds: f64): f64 {
  addToClock(startMs, call.endMs, call.seconds);
  const inCalls = caller.inCalls;
  if (!inCalls) return 0;
  const gapSeconds = inCalls.gapBefore(startMs);
  const wallSeconds = inCalls.add(startMs, call.endMs, call.seconds);
  caller.processRow.wallSeconds += wallSeconds;
  if (call.threadId !== caller.pid) caller.processRow.otherThreadSeconds += call.seconds;
  if (innerGapSeconds === 0) return gapSeconds;
  // As much of a run's gaps as of its calls fell beside the calls of other threads.
  return gapSeconds + (call.seconds > 0 ? innerGapSeconds * (wallSeconds / call.seconds) : innerGapSeconds);
}

/** For the successful reads or writes that `totals` describes. */
function addTransfers(caller: Caller, file: File, call: Call, maxSeconds: f64, gapSeconds: f64): void {
  const moves = call.result > 0;
  const row = addTotals(caller, file, moves);
  const reads = call.operation === OP_READ;
  transfers.count = totals.count;
  transfers.end = moves ? call.offset + totals.bytes : 0;
  transfers.maxSeconds = maxSeconds;
  transfers.gapSeconds = gapSeconds;
  transfers.misaligned = moves ? countMisaligned(<i64>call.offset, <i64>call.result, <i32>totals.count) : 0;
  transfers.repeatedBytes = moves ? noteTransfer(file, caller.owner, reads, call.offset, transfers.end) : 0;
  findPattern(call, file, caller.scope.id, transfers);
  caller.scope.access(call.operation).addTransfers(call.result, transfers);
  row.addTransfers(call, transfers);
  caller.processRow.addTransfers(call, transfers);
}

function countMisaligned(offset: i64, bytes: i64, count: i32): f64 {
  let misaligned = 0;
  for (let index = 0; index < count; index++, offset += bytes) misaligned += i32((offset & (PAGE_BYTES - 1)) !== 0);
  return <f64>misaligned;
}

function traceRun(file: File, run: Call, repeats: usize, count: i32): void {
  for (let index = 0, elapsed = 0; index < count; index++) {
    const repeat = load<i32>(repeats + <usize>index * 4);
    if (index > 0) elapsed += gapBefore(repeat);
    const startMs = run.startMs + <f64>elapsed * 1e-6;
    const offset = run.offset + <f64>index * run.result;
    host.trace(changetype<usize>(file), run.operation, startMs, offset, run.result, <f64>timeOf(repeat) * 1e-9);
    elapsed += timeOf(repeat);
  }
}
