/** Finds the bytes that are read, or written, again. */
import { OP_COPY, OP_CREATE, OP_MKDIR, OP_OPEN, OP_RENAME, OP_TRUNCATE, OP_UNLINK } from '../generated/constants';
import * as host from '../host';
import { File } from './file';

/** Notes a read or write. Returns how many of its bytes the same owner had read, or written, before. */
export function noteTransfer(file: File, owner: i32, reads: bool, start: f64, end: f64): f64 {
  if (!file.hasRanges) {
    const repeated = extendStretch(file, owner, reads, start, end);
    if (repeated >= 0) return repeated;
    handOverStretches(file);
  }
  return host.addRange(changetype<usize>(file), owner, reads, start, end);
}

/** Notes any other successful call. What was written stays so, since writing it anew is a re-write. */
export function noteCall(file: File, operation: i32, endMs: f64): void {
  const opens = operation === OP_OPEN || operation === OP_CREATE;
  if (opens) file.opens++;
  if (opens || operation === OP_MKDIR) file.openedMs = max(file.openedMs, endMs);
  const replacesName = operation === OP_CREATE || operation === OP_UNLINK || operation === OP_RENAME;
  if (replacesName || operation === OP_TRUNCATE || operation === OP_COPY) forgetReads(file);
}

/** The file has other contents now. */
export function forgetReads(file: File): void {
  file.readStart = file.readEnd = 0;
  if (file.hasRanges) host.forgetReadRanges(changetype<usize>(file));
}

/** `from` was renamed to `to`. Returns how many of the bytes that `owner` wrote to the one it had written to both. */
export function inheritWrites(from: File, to: File, owner: i32): f64 {
  if (from.hasRanges) return host.inheritWrittenRanges(changetype<usize>(from), changetype<usize>(to), owner);
  const start = from.writtenStart;
  const end = from.writtenEnd;
  from.writtenStart = from.writtenEnd = 0;
  return from.owner === owner && start < end ? noteTransfer(to, owner, false, start, end) : 0;
}

/** As `noteTransfer`, if the file's two stretches can hold the result. Otherwise it changes nothing, and returns -1. */
function extendStretch(file: File, owner: i32, reads: bool, start: f64, end: f64): f64 {
  if (file.owner === 0) file.owner = owner;
  let from = reads ? file.readStart : file.writtenStart;
  let to = reads ? file.readEnd : file.writtenEnd;
  if (from === to) from = to = start;
  if (file.owner !== owner || start > to || end < from) return -1;
  if (reads) {
    file.readStart = min(from, start);
    file.readEnd = max(to, end);
  } else {
    // To a reader, bytes that are written are new ones.
    if (start < file.readEnd && end > file.readStart) {
      if (start <= file.readStart) file.readStart = min(file.readEnd, end);
      else if (end >= file.readEnd) file.readEnd = start;
      else return -1;
    }
    file.writtenStart = min(from, start);
    file.writtenEnd = max(to, end);
  }
  return min(to, end) - max(from, start);
}

function handOverStretches(file: File): void {
  const address = changetype<usize>(file);
  file.hasRanges = true;
  if (file.writtenStart < file.writtenEnd)
    host.addRange(address, file.owner, false, file.writtenStart, file.writtenEnd);
  if (file.readStart < file.readEnd) host.addRange(address, file.owner, true, file.readStart, file.readEnd);
}
