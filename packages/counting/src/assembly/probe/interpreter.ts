/** Gives one ring's records their meaning: it knows the ring's caller and names, and hands each call on. */
import { Call } from '../call';
import { Caller } from '../caller';
import { allocateCells, Cells } from '../cells';
import { countCall, countRun, countTotals } from '../count';
import { File, files, hashOf } from '../files/file';
import { noteRelease } from '../files/patterns';
import { forgetReads } from '../files/stretches';
import {
  FLAG_REPLACED,
  FLAG_SECOND,
  KIND_LAYER,
  NO_SLOT,
  OP_COPY,
  OP_READ,
  OP_RELEASE,
  OP_WRITE,
  SECOND_SLOT,
} from '../generated/constants';
import * as reader from './reader';

const STRIPES_STEP_BYTES: f64 = 1024 * 1024;
/** A process that copies between watched directories keeps its caller in each. */
const KEPT_CALLERS = 4;
/** Leaves 45 bits of a hash, so that a JavaScript number can hold it together with a record's kind. */
const KEY_SHIFT: u64 = 19;

/** Calls on a file with no name count only where `/` is watched. This is its index, or -1. */
let namelessMount = -1;

export function setNamelessMount(mount: i32): void {
  namelessMount = mount;
}

@unmanaged
class KeptCaller extends Caller {
  /** -1 until the reader has filled it in for this pass. */
  mount: i32 = -1;
}

@unmanaged
export class Interpreter {
  number: i32 = 0;
  /** The last event, which the ring fills in. Its `operation` is the record's kind. */
  call: Call = new Call();
  /** By slot: its file, whether a name was sent for it, and where its last read or write ended. */
  private slots: Cells<File | null> = allocateCells<File | null>(NO_SLOT + 1);
  private wasSent: Cells<bool> = allocateCells<bool>(NO_SLOT + 1);
  private ends: Cells<f64> = allocateCells<f64>(NO_SLOT + 1);
  private callers: Cells<KeptCaller | null> = allocateCells<KeptCaller | null>(KEPT_CALLERS);
  /** Of the last event, to which the repeats and the stack sample that follow it belong. */
  private slot: i32 = NO_SLOT;
  private jumped: bool = false;

  forgetCallers(): void {
    for (let index = 0; index < KEPT_CALLERS; index++) {
      const caller = this.callers.get(index);
      if (caller) caller.mount = -1;
    }
  }

  forgetNames(): void {
    for (let slot = 0; slot <= NO_SLOT; slot++) {
      this.setName(slot, null);
      this.wasSent.set(slot, false);
    }
  }

  setName(slot: i32, file: File | null): void {
    const old = this.slots.get(slot);
    if (file) files.hold(file);
    if (old) files.letGo(old);
    this.slots.set(slot, file);
    this.wasSent.set(slot, true);
    this.ends.set(slot, 0);
  }

  addEvent(tag: i32): void {
    const call = this.call;
    const kind = call.operation;
    const slot = (this.slot = (tag >> 8) & 255);
    const file = this.slots.get(slot);
    const mount = this.mountIn(slot);
    if (kind >= KIND_LAYER) {
      if (mount < 0) return;
      return reader.addLibraryCall(this.number, changetype<usize>(file), tag, call.result, call.seconds, call.offset);
    }
    if (mount >= 0) {
      const caller = this.callerIn(mount);
      const seconds = call.startMs < caller.pausedUntilMs ? reader.shorten(this.number, call.endMs, call.seconds) : -1;
      call.isTimed = seconds < 0;
      if (seconds >= 0) call.seconds = seconds;
      countCall(caller, file, call);
    }
    if (call.result < 0 || !file) return;
    if (kind === OP_READ || kind === OP_WRITE) {
      this.jumped = call.offset !== this.ends.get(slot);
      this.ends.set(slot, call.offset + call.result);
    }
    if (kind === OP_RELEASE) noteRelease(call, file);
    else if (call.result > 0) noteBytes(file, kind, 1, call.result);
    else if (tag >>> 16) this.noteReplaced(file, tag >>> 16);
  }

  /** `call` describes the run. */
  addRepeats(repeats: usize, count: i32, gapSeconds: f64): void {
    const run = this.call;
    const file = this.slots.get(this.slot);
    const mount = this.mountIn(this.slot);
    if (mount >= 0) {
      const caller = this.callerIn(mount);
      // These calls were too quick to have a pause in them, but they show that the program ran.
      if (run.endMs < caller.pausedUntilMs) reader.shorten(this.number, run.endMs, 0);
      countRun(caller, file, run, repeats, count, gapSeconds);
    }
    this.jumped = count === 1 && run.offset !== this.ends.get(this.slot);
    this.ends.set(this.slot, run.offset + <f64>count * run.result);
    if (file) noteBytes(file, run.operation, <f64>count, <f64>count * run.result);
  }

  /** Calls that met a full ring. The reader counts those of libraries itself, if this returns true. */
  addTotals(slot: i32, kind: i32, count: f64, bytes: f64, seconds: f64, errors: f64): bool {
    const file = this.slots.get(slot);
    const mount = this.mountIn(slot);
    if (mount < 0 && file && bytes > 0) noteBytes(file, kind, count, bytes);
    if (mount >= 0 && kind < KIND_LAYER) countTotals(this.callerIn(mount), file, kind, count, bytes, seconds, errors);
    return mount >= 0 && kind >= KIND_LAYER;
  }

  addStackSample(stack: usize, length: i32, weight: f64, result: f64, seconds: f64): void {
    const kind = this.call.operation;
    const file = this.slots.get(this.slot);
    const jumped = (kind === OP_READ || kind === OP_WRITE) && this.jumped;
    if ((file ? file.mount : namelessMount) < 0) return;
    const stackKey = <f64>(hashOf(stack, length) >>> KEY_SHIFT);
    const fileKey = file ? <f64>(file.key >>> KEY_SHIFT) : 0;
    // prettier-ignore
    reader.addStackSample(stack, length, stackKey, changetype<usize>(file), fileKey, kind, weight, result, seconds, jumped);
  }

  fileIn(slot: i32): File | null {
    return this.slots.get(slot);
  }

  private mountIn(slot: i32): i32 {
    const file = this.slots.get(slot);
    if (file) return file.mount;
    // The ring had no room for the name, or an earlier worker read it.
    if (namelessMount < 0 && !this.wasSent.get(slot)) reader.reportUnnamed(this.number);
    return namelessMount;
  }

  private callerIn(mount: i32): Caller {
    const index = mount % KEPT_CALLERS;
    if (!this.callers.get(index)) this.callers.set(index, new KeptCaller());
    const caller = this.callers.get(index)!;
    if (caller.mount !== mount) reader.selectCaller(this.number, mount, changetype<usize>(caller));
    caller.mount = mount;
    return caller;
  }

  /** After a call that emptied its file, or renamed it over another. */
  private noteReplaced(file: File, flags: i32): void {
    if (flags & FLAG_REPLACED) forgetReads(file);
    const target = flags & FLAG_SECOND ? this.slots.get(SECOND_SLOT) : null;
    if (!target || target === file || target.mount < 0) return;
    const from = target.mount === file.mount ? changetype<usize>(file) : 0;
    reader.addRename(this.number, from, changetype<usize>(target), this.call.endMs);
  }
}

/** A large file's stripes are worth asking for, and I/O outside the watched directories is worth a word. */
function noteBytes(file: File, kind: i32, count: f64, bytes: f64): void {
  if (file.mount >= 0) {
    if (kind !== OP_COPY) file.bytesSinceStripes += bytes;
    if (file.bytesSinceStripes < STRIPES_STEP_BYTES) return;
    reader.addStripeBytes(changetype<usize>(file), file.bytesSinceStripes);
    file.bytesSinceStripes = 0;
  } else if (kind === OP_READ || kind === OP_WRITE || kind === OP_COPY) {
    reader.addUnwatched(changetype<usize>(file), kind === OP_READ, count, bytes);
  }
}
