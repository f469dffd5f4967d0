/** Sets the state that a program inherits. Much of it is per thread: call these on the thread that then executes it. */
import { bindTyped } from './ffi.ts';
import { type ByteString, checked, cString, toText } from './calls.ts';

const prctl = bindTyped('int prctl(int, void *, long, long, long)');
const capset = bindTyped('int capset(void *, void *)');
const chdir = bindTyped('int chdir(void *)');
const setAffinity = bindTyped('int sched_setaffinity(int, size_t, void *)');

const PR_SET_NAME = 15;
const CAPABILITY_VERSION_3 = 0x20080522;
const CPU_SET_BYTES = 1024;

/** Drops every capability. That also empties the ambient set, which would survive `exec`. */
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
