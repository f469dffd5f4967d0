/** What the module exports. `../exports.ts` describes it for the host. */
import { Call } from './call';
import { Caller } from './caller';
import { allocate } from './cells';
import { countCall } from './count';
import { File } from './files/file';
import { clearArena } from './rows/arena';
import { clearFileRows } from './rows/file-rows';
import { clearScopes } from './rows/scope';
import { clearShares } from './rows/shares';
import { clearCounts } from './rows/tallies';

export { setCaller } from './caller';
export { countRewritten, countTotals, setIntervalStart, startTracing, takeLostEvents, takePausedCalls } from './count';
export { findFile, holdFile, keepNotes, letFileGo, scratchStart, seedNames, setTime, useFile } from './files/file';
export { mountOf, nameLengthOf, nameOf, openedMsOf } from './files/file';
export { setLargestCalls } from './files/patterns';
export { forgetReads, inheritWrites, noteTransfer } from './files/stretches';
export { addModelRow, setClassCount } from './model';
export { setNamelessMount } from './probe/interpreter';
export { dated, isEventKind, setPass } from './probe/ring';
export { addRingTotals, cursorOf, dismissRings, enlist, fileIn, forgetCallers, forgetRecords } from './probe/rings';
export { lastBytesOf, lastKindOf, newRing, openWindow, readRings, takeRecord } from './probe/rings';
export { capFileRows, packFiles } from './rows/file-rows';
export { append, beginMap, endMap, packArray, packedStart, takePacked } from './rows/packer';
export { newRow } from './rows/row';
export { addToLedger, newScope, packProcess, packTotals } from './rows/scope';
export { lastCallMsOf, newCoverage, releaseCoverage } from './time/coverage';
export { takeBusySeconds, takeWallSeconds } from './time/io-clock';

const call = new Call();

export function newCaller(): Caller {
  return new Caller();
}

export function allocateBytes(bytes: usize): usize {
  return allocate<usize>(bytes);
}

/** For a call that the host has read from a ring itself. */
export function addCall(
  caller: Caller,
  file: File | null,
  operation: i32,
  threadId: i32,
  handle: i32,
  requested: i32,
  result: f64,
  offset: f64,
  startMs: f64,
  endMs: f64,
  seconds: f64,
  isTimed: bool,
): void {
  call.operation = operation;
  call.threadId = threadId;
  call.handle = handle;
  call.requested = requested;
  call.result = result;
  call.offset = offset;
  call.startMs = startMs;
  call.endMs = endMs;
  call.seconds = seconds;
  call.isTimed = isTimed;
  countCall(caller, file, call);
}

/** Gives up all rows, scopes and callers. */
export function clearInterval(): void {
  clearFileRows();
  clearShares();
  clearCounts();
  clearScopes();
  clearArena();
}
