/** Sets the state that a program inherits. Much of it is per thread: call these on the thread that then executes it. */
import { bindNumber, bindTyped, Memory } from './ffi.ts';
import { type ByteString, checked, cString, toText } from './calls.ts';

// glibc's wrappers refuse the two signals that it keeps for itself, which its `posix_spawn` leaves ignored.
const rtSigaction = bindNumber({ x64: 13, arm64: 134 }, 4);
const rtSigprocmask = bindNumber({ x64: 14, arm64: 135 }, 4);
const getrlimit = bindTyped('int getrlimit(int, void *)');
const setrlimit = bindTyped('int setrlimit(int, void *)');
const prctl = bindTyped('int prctl(int, void *, long, long, long)');
const capset = bindTyped('int capset(void *, void *)');
const chdir = bindTyped('int chdir(void *)');
const setAffinity = bindTyped('int sched_setaffinity(int, size_t, void *)');

const SIGNALS = 64;
const SIGSET_BYTES = 8;
const SIG_SETMASK = 2;
const PR_SET_NAME = 15;
const CAPABILITY_VERSION_3 = 0x20080522;
const CPU_SET_BYTES = 1024;
const LIMITS = { core: 4, openFiles: 7 };

const scratch = new Memory(32);

/** Bit n - 1 of each set stands for signal n. A signal that is not ignored gets its default action. */
export function setSignals(ignored: bigint, blocked: bigint): void {
  for (let signal = 1; signal <= SIGNALS; signal++) {
    // The handler comes first in the kernel's `sigaction`: 0 is the default and 1 ignores.
    scratch.bytes.writeBigUInt64LE((ignored >> BigInt(signal - 1)) & 1n);
    rtSigaction(signal, scratch.address, 0, SIGSET_BYTES);
  }
  scratch.bytes.writeBigUInt64LE(blocked);
  rtSigprocmask(SIG_SETMASK, scratch.address, 0, SIGSET_BYTES);
}

export function setSoftLimit(name: keyof typeof LIMITS, value: number): void {
  const limit = new BigUint64Array(2);
  getrlimit(LIMITS[name], limit);
  limit[0] = BigInt(value);
  setrlimit(LIMITS[name], limit);
}

/** The ambient set, which would survive `exec`, empties with the others. */
export function dropCapabilities(): void {
  checked(capset(Uint32Array.of(CAPABILITY_VERSION_3, 0), new Uint32Array(6)), 'drop capabilities');
}

export function setProcessName(name: ByteString): void {
  prctl(PR_SET_NAME, cString(name), 0, 0, 0);
}

export function changeDirectory(path: ByteString): void {
  checked(chdir(cString(path)), `enter ${toText(path)}`);
}

/** Undoes a binding to some cores, for a thread and those that it starts. A cpuset still applies. */
export function allowAllCpus(threadId: number): void {
  setAffinity(threadId, CPU_SET_BYTES, Buffer.alloc(CPU_SET_BYTES, 0xff));
}
