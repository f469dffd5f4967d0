/**
 * Reads the records of one of the probe's rings, from a copy of its present block. The program can write anything into a
 * ring, so every record is checked.
 */
import { gapBefore, timeOf } from '../count';
import * as C from '../generated/constants';
import { Interpreter } from './interpreter';
import { fileNamed } from './names';
import * as reader from './reader';

const HASH_BYTES = 8;
/** A run is read this far past the next event of another ring. Busy ranks would otherwise take turns at each call. */
const RUN_AHEAD_MS: f64 = 1;

/** Of this pass: when it began, and until when it reads. */
let nowMs: f64 = 0;
let passLimitMs: f64 = 0;

export function setPass(now: f64, limit: f64): void {
  nowMs = now;
  passLimitMs = limit;
}

/** A time in the future comes from a time namespace with another clock, and counts as the present. */
export function dated(ms: f64): f64 {
  if (ms <= nowMs) return ms;
  return passLimitMs > 0 ? min(nowMs, passLimitMs) : nowMs;
}

export function isEventKind(kind: i32): bool {
  const isOfLayer = kind >= C.KIND_LAYER && kind < C.KIND_LAYER + C.NUMBER_OF_LAYER_CALLS;
  return kind < C.NUMBER_OF_OPERATIONS || kind === C.KIND_MAPPING || isOfLayer;
}

function isWhole(value: f64, least: f64, most: f64): bool {
  return value >= least && value <= most && floor(value) === value;
}

function isTime(seconds: f64): bool {
  return seconds >= 0 && seconds < C.MAX_SECONDS;
}

@unmanaged
export class Ring extends Interpreter {
  /** When its first unread event ended; infinite if there is none. */
  nextMs: f64 = Infinity;
  /** Positions, as the layout defines them. No record of the cursor's block ends after `limit`. */
  cursor: i32 = 0;
  head: i32 = 0;
  limit: i32 = 0;
  /** The copy, and the address that position 0 would have. */
  window: usize = 0;
  origin: usize = 0;
  /** Of the last event: its kind, its result, and where it ended in time and in its file. */
  lastKind: i32 = 0;
  lastBytes: i32 = 0;
  lastEndMs: f64 = 0;
  private nextOffset: f64 = 0;
  /** The next repeat is not in order, so it is no part of a run. */
  private hasSkipped: bool = false;

  /**
   * Hands on the events that ended by `limitMs`, and returns the number of records. The cursor moves before a record is
   * handed on, so that one that kills the worker does not kill the next as well.
   */
  readUntil(limitMs: f64): i32 {
    let count = 0;
    this.nextMs = Infinity;
    for (; this.cursor !== this.head; count++) {
      const nextMs = this.readRecord(this.origin + <usize>this.cursor, limitMs);
      if (nextMs === C.READ_ON) continue;
      this.nextMs = nextMs;
      break;
    }
    return count;
  }

  /** This and the methods that it calls return `READ_ON`, or else the ring's `nextMs`. */
  private readRecord(at: usize, limitMs: f64): f64 {
    const tag = load<i32>(at);
    const kind = tag & 255;
    if (tag < 0) return this.readRepeats(at, limitMs);
    if (tag & C.SKIP_MARK) return this.readSkip(tag);
    if (this.cursor & 4) return this.take(4) ? C.READ_ON : this.skipDamage();
    if (((tag >> 8) & 255) > C.NO_SLOT) return this.skipDamage();
    if (isEventKind(kind)) return this.readEvent(tag, at, limitMs);
    if (kind === C.KIND_NAME || kind === C.KIND_STACK_SAMPLE) return this.readText(tag, at);
    return reader.readRecord(this.number, this.cursor, limitMs);
  }

  /** Moves the cursor past a record, unless that cannot be right. */
  take(bytes: i32): bool {
    if (bytes > this.limit - this.cursor) return false;
    this.cursor += bytes;
    return true;
  }

  private skipDamage(): f64 {
    reader.skipDamage(this.number);
    return Infinity;
  }

  private readEvent(tag: i32, at: usize, limitMs: f64): f64 {
    if (C.SIZE_OF_EVENT > this.limit - this.cursor) return this.skipDamage();
    const rawEndMs = load<f64>(at + C.EVENT_END_MS);
    const endMs = dated(rawEndMs);
    if (endMs > limitMs) return endMs;
    const kind = tag & 255;
    const seconds = load<f64>(at + C.EVENT_SECONDS);
    const result = load<f64>(at + C.EVENT_RESULT);
    const offset = load<f64>(at + C.EVENT_OFFSET);
    const most = kind < C.KIND_LAYER ? C.MAX_CALL_BYTES : C.MAX_TOTAL;
    if (!(endMs > 0 && isTime(seconds) && isWhole(result, -C.MAX_ERRNO, most))) return this.skipDamage();

    const call = this.call;
    call.operation = this.lastKind = kind;
    call.startMs = endMs - seconds * 1000;
    call.endMs = endMs;
    call.seconds = seconds;
    call.result = result;
    call.offset = offset > 0 && offset < C.MAX_OFFSET ? floor(offset) : 0;
    call.threadId = load<i32>(at + C.EVENT_THREAD);
    call.handle = load<i32>(at + C.EVENT_HANDLE);
    call.requested = load<i32>(at + C.EVENT_REQUESTED);
    this.lastBytes = <i32>result;
    this.lastEndMs = rawEndMs;
    this.nextOffset = call.offset + result;
    this.cursor += C.SIZE_OF_EVENT;
    this.addEvent(tag);
    return C.READ_ON;
  }

  private readSkip(skip: i32): f64 {
    if (!this.take(4)) return this.skipDamage();
    const units = (skip << (32 - C.SKIP_DISTANCE_BITS)) >> (32 - C.SKIP_DISTANCE_BITS);
    const shift = (skip >> C.SKIP_DISTANCE_BITS) & C.SKIP_MAX_SHIFT;
    this.nextOffset += f64(i64(units) << i64(shift));
    this.hasSkipped = true;
    return C.READ_ON;
  }

  private readRepeats(first: usize, limitMs: f64): f64 {
    const fromMs = this.lastEndMs;
    const firstGap = gapBefore(load<i32>(first));
    const firstEndMs = dated(fromMs + <f64>(firstGap + timeOf(load<i32>(first))) * 1e-6);
    if (firstEndMs > limitMs) return firstEndMs;
    const most = (this.limit - this.cursor) >> 2;
    const isTransfer = (this.lastKind === C.OP_READ || this.lastKind === C.OP_WRITE) && this.lastBytes > 0;
    if (!isTransfer || !(this.nextOffset < C.MAX_OFFSET) || most <= 0) return this.skipDamage();

    const untilMs = fromMs > nowMs ? Infinity : min(limitMs + RUN_AHEAD_MS, passLimitMs);
    const allowed = <i32>((untilMs - fromMs) * 1e6);
    let count = 0;
    let elapsed = 0;
    let inCalls = 0;
    for (; count < most; count++) {
      const repeat = load<i32>(first + <usize>count * 4);
      const span = gapBefore(repeat) + timeOf(repeat);
      if (count > 0 && (repeat >= 0 || this.hasSkipped || elapsed + span > allowed)) break;
      elapsed += span;
      inCalls += timeOf(repeat);
    }
    const run = this.call;
    run.operation = this.lastKind;
    run.requested = this.lastBytes;
    run.result = <f64>this.lastBytes;
    run.offset = max(0.0, this.nextOffset);
    run.endMs = dated((this.lastEndMs = fromMs + <f64>elapsed * 1e-6));
    run.startMs = run.endMs - <f64>(elapsed - firstGap) * 1e-6;
    run.seconds = <f64>inCalls * 1e-9;
    this.nextOffset += <f64>count * run.result;
    this.hasSkipped = false;
    this.cursor += 4 * count;
    this.addRepeats(first, count, <f64>(elapsed - inCalls - firstGap) * 1e-9);
    return C.READ_ON;
  }

  private readText(tag: i32, at: usize): f64 {
    const length = load<i32>(at + C.TEXT_LENGTH);
    const slot = (tag >> 8) & 255;
    const isName = (tag & 255) === C.KIND_NAME;
    const least = isName ? HASH_BYTES : C.SIZE_OF_SAMPLE;
    const isSound = length >= least && length <= C.TEXT_BYTES && !(isName && slot === C.NO_SLOT);
    if (!isSound || !this.take(C.SIZE_OF_TEXT + ((length + 7) & ~7))) return this.skipDamage();
    const text = at + <usize>C.SIZE_OF_TEXT;
    const name = text + <usize>HASH_BYTES;
    if (!isName) this.readSample(text, length);
    // The name of a dataset has no hash.
    else if (slot === C.SECOND_SLOT && load<u64>(text) === 0)
      reader.nameDataset(this.number, name, length - HASH_BYTES);
    else this.setName(slot, fileNamed(name, length - HASH_BYTES));
    return C.READ_ON;
  }

  /** A sample that cannot be right is left out, which loses no call. */
  private readSample(at: usize, length: i32): void {
    const weight = load<f64>(at + C.SAMPLE_WEIGHT);
    const result = load<f64>(at + C.SAMPLE_RESULT);
    const seconds = load<f64>(at + C.SAMPLE_SECONDS);
    const isSound = isWhole(weight, 1, C.MAX_WEIGHT) && isWhole(result, -C.MAX_ERRNO, C.MAX_TOTAL) && isTime(seconds);
    if (isSound) this.addStackSample(at + <usize>C.SIZE_OF_SAMPLE, length - C.SIZE_OF_SAMPLE, weight, result, seconds);
  }
}
