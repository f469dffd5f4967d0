/**
 * Finds the buffer into which a libfuse thread reads the kernel's requests. The addon does not pass on who calls, with
 * which umask, or why; without that, `tar` loses modification times and a rename over an open file is not atomic.
 * Everything is read through /proc, where a wrong address is an error and not a crash.
 */
import { closeSync, openSync, readdirSync, readFileSync, readSync } from 'node:fs';
import { LIBFUSE_WRITE_BYTES } from '@iofs-ts/core/engine-limits';
import { InHeader } from '../fuse/protocol.ts';

const BUFFER_BYTES = LIBFUSE_WRITE_BYTES + 4096;
/** libfuse's `struct fuse_buf`, which the thread's loop keeps on its stack. */
const FuseBuf = { size: 0, flags: 8, memory: 16, bytes: 24 } as const;
/** glibc's `tcbhead_t`. */
const ThreadHead = { pointer: 0, self: 16, bytes: 24 } as const;
const STACK_BYTES = 32 * 1024;
const WORD = 8;
const LAST_OPCODE = 63;
const MOST_THREAD_ID = 2 ** 22;
/** Requests and libfuse's nodes are numbered from 1. An address is larger than this. */
const MOST_COUNTED = 2n ** 44n;
const SYS_FUTEX = '202';
const PATIENCE_MS = 10_000;

const pause = new Int32Array(new SharedArrayBuffer(4));

/** The number and the six arguments of the system call that a thread sleeps in, then its stack pointer. */
function sleepingCall(threadId: string): string[] {
  try {
    return readFileSync(`/proc/self/task/${threadId}/syscall`, 'latin1').split(' ');
  } catch {
    // The thread has ended.
    return [];
  }
}

function findWaiter(semaphore: number): { id: string; stackPointer: number } {
  // A libfuse thread first calls JavaScript and then waits, so it may not be waiting yet.
  for (const deadline = performance.now() + PATIENCE_MS; performance.now() < deadline;) {
    for (const threadId of readdirSync('/proc/self/task').sort((a, b) => Number(b) - Number(a))) {
      const call = sleepingCall(threadId);
      if (call[0] === SYS_FUTEX && Number(call[1]) === semaphore)
        return { id: threadId, stackPointer: Number(call[7]) };
    }
    Atomics.wait(pause, 0, 0, 0.2);
  }
  throw new Error('no libfuse thread waits for this call');
}

function peek(memory: number, address: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  try {
    return bytes.subarray(0, readSync(memory, bytes, 0, length, address));
  } catch {
    return bytes.subarray(0, 0);
  }
}

/**
 * A thread's stack, from its pointer up to glibc's descriptor of the thread, which holds its own address twice. What
 * follows is other memory, such as the next thread's stack with that thread's request.
 */
function ownStack(memory: number, stackPointer: number): Buffer {
  const bytes = peek(memory, stackPointer, STACK_BYTES);
  const holds = (at: number, address: number): boolean => bytes.readBigUInt64LE(at) === BigInt(address);
  for (let at = 0; at + ThreadHead.bytes <= bytes.length; at += WORD) {
    const address = stackPointer + at;
    if (holds(at + ThreadHead.pointer, address) && holds(at + ThreadHead.self, address)) return bytes.subarray(0, at);
  }
  return bytes;
}

/** Other words on a stack may look like a `struct fuse_buf`, so a matching length is not enough. */
function isRequest(header: Buffer, size: number): boolean {
  if (header.length < InHeader.bytes || header.readUInt32LE(0) !== size) return false;
  const opcode = header.readUInt32LE(InHeader.opcode);
  const unique = header.readBigUInt64LE(InHeader.unique);
  const counted = unique > 0n && unique < MOST_COUNTED && header.readBigUInt64LE(InHeader.node) < MOST_COUNTED;
  return counted && opcode > 0 && opcode <= LAST_OPCODE && header.readUInt32LE(InHeader.threadId) <= MOST_THREAD_ID;
}

/** Throws if this kernel or sandbox hides what `findRequestBuffer` needs. */
export function checkProc(): void {
  closeSync(openSync('/proc/self/mem', 'r'));
  readFileSync('/proc/thread-self/syscall');
}

/** The thread that waits on `semaphore`, and the address of its requests for as long as it lives. */
export function findRequestBuffer(semaphore: number): { id: string; requestBuffer: number } {
  const { id, stackPointer } = findWaiter(semaphore);
  const memory = openSync('/proc/self/mem', 'r');
  try {
    const stack = ownStack(memory, stackPointer);
    // From the outermost frame inwards: inner frames may hold leftovers.
    for (let at = stack.length - (stack.length % WORD) - FuseBuf.bytes; at >= 0; at -= WORD) {
      const size = Number(stack.readBigUInt64LE(at + FuseBuf.size));
      if (size < InHeader.bytes || size > BUFFER_BYTES || stack.readInt32LE(at + FuseBuf.flags) !== 0) continue;
      const address = Number(stack.readBigUInt64LE(at + FuseBuf.memory));
      if (isRequest(peek(memory, address, InHeader.bytes), size)) return { id, requestBuffer: address };
    }
    throw new Error("a libfuse thread's request is not on its stack");
  } finally {
    closeSync(memory);
  }
}
