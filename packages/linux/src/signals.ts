/** Signals by number, since Node has no names for the real-time ones. A mask belongs to a thread. */
import { createHook } from 'node:async_hooks';
import { constants } from 'node:os';
import { bind, bindNumber, Memory } from './ffi.ts';

// glibc's wrappers refuse the two signals that it keeps for itself, which its `posix_spawn` leaves ignored.
const rtSigaction = bindNumber({ x64: 13, arm64: 134 }, 4);
const rtSigprocmask = bindNumber({ x64: 14, arm64: 135 }, 4);
const raise = bind('raise', 'int', 1);

const { SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGKILL, SIGSEGV, SIGSTOP, SIGSYS, SIGTRAP } = constants.signals;
const ALL = Array.from({ length: 64 }, (_, index) => index + 1);
const UNCATCHABLE = new Set([SIGKILL, SIGSTOP, 32, 33]);
/**
 * The signals that the kernel also sends for a fault of this process. It repeats a fault for as long as the handler
 * returns.
 */
const FAULTS = new Set([SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP]);

export const CATCHABLE_SIGNALS = ALL.filter((signal) => !UNCATCHABLE.has(signal));

const SIGSET_BYTES = 8;
const How = { block: 0, unblock: 1, set: 2 } as const;
/** The kernel's `struct sigaction`. The handler 0 is the default action, and 1 ignores. */
const Action = { handler: 0, flags: 8, bytes: 32 } as const;
const SA_RESETHAND = 0x80000000n;

const scratch = new Memory(2 * Action.bytes);

/** Bit n - 1 stands for signal n, as in /proc. */
export type SignalSet = bigint;

export function setOf(signals: number[]): SignalSet {
  return signals.reduce((set, signal) => set | (1n << BigInt(signal - 1)), 0n);
}

export function hasSignal(set: SignalSet, signal: number): boolean {
  return (set & setOf([signal])) !== 0n;
}

/** Returns the earlier mask. */
function changeMask(how: number, set: SignalSet): SignalSet {
  scratch.bytes.writeBigUInt64LE(set);
  rtSigprocmask(how, scratch.address, scratch.address + SIGSET_BYTES, SIGSET_BYTES);
  return scratch.bytes.readBigUInt64LE(SIGSET_BYTES);
}

/** Returns the earlier action. Without `action` nothing changes. */
function swapAction(signal: number, action?: Buffer): Buffer {
  action?.copy(scratch.bytes);
  rtSigaction(signal, action ? scratch.address : 0, scratch.address + Action.bytes, SIGSET_BYTES);
  return Buffer.from(scratch.bytes.subarray(Action.bytes));
}

/**
 * Sets the signal state for a program that this thread is about to execute. A signal that is not ignored gets its
 * default action.
 */
export function setSignals(ignored: SignalSet, blocked: SignalSet): void {
  const action = Buffer.alloc(Action.bytes);
  for (const signal of ALL) {
    action[Action.handler] = Number(hasSignal(ignored, signal));
    swapAction(signal, action);
  }
  changeMask(How.set, blocked);
}

/** Blocks signals in this thread, and in the threads that it starts from now on. */
export function blockSignals(signals: number[]): void {
  changeMask(How.block, setOf(signals));
}

/** Runs `action` with these signals ignored. `posix_spawn` has no other way to have its child ignore a signal. */
export function whileIgnoring<Result>(ignored: SignalSet, action: () => Result): Result {
  const ignore = Buffer.alloc(Action.bytes);
  ignore[Action.handler] = 1;
  const signals = ALL.filter((signal) => hasSignal(ignored, signal));
  const actions = signals.map((signal) => swapAction(signal, ignore));
  const result = action();
  signals.forEach((signal, index) => swapAction(signal, actions[index]));
  return result;
}

/** Takes a signal's default action, whatever listens for it. After a stop, it returns once the process is continued. */
export function sufferSignal(signal: number): void {
  const action = swapAction(signal, Buffer.alloc(Action.bytes));
  const mask = changeMask(How.unblock, setOf([signal]));
  raise(signal);
  changeMask(How.set, mask);
  swapAction(signal, action);
}

/** The internal object that Node makes for each signal that has a listener. */
interface SignalHandle {
  onsignal: () => void;
  start: (signal: number) => number;
  unref: () => void;
  close: () => void;
}

let Handle: (new () => SignalHandle) | undefined;

/** Finds the class of `SignalHandle`, which Node reveals only to an async hook. */
function findHandleClass(): new () => SignalHandle {
  let found: object | undefined;
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type === 'SIGNALWRAP') found = resource;
    },
  }).enable();
  const listener = (): void => {};
  process.on('SIGSTKFLT', listener).off('SIGSTKFLT', listener);
  hook.disable();
  return found!.constructor as new () => SignalHandle;
}

/**
 * Listens for a signal, on the main thread only. The result removes the listener, and the signal then has its default
 * action.
 */
export function onSignal(signal: number, listener: () => void): () => void {
  const handle = new (Handle ??= findHandleClass())();
  handle.unref();
  handle.start(signal);
  // The handler of a fault's signal is reset by each delivery, so that a real fault still ends this process.
  const once = FAULTS.has(signal) ? swapAction(signal) : undefined;
  once?.writeBigUInt64LE(once.readBigUInt64LE(Action.flags) | SA_RESETHAND, Action.flags);
  if (once) swapAction(signal, once);
  handle.onsignal = (): void => {
    if (once) swapAction(signal, once);
    listener();
  };
  return () => handle.close();
}
