/**
 * Calls into libc through koffi. Every argument is a plain number, and a pointer is the address of a `Memory`:
 * user-space addresses have 47 or 48 bits, which a double holds exactly, and koffi passes numbers fastest.
 */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import { IofsError } from '@iofs-ts/core/errors';
import { builtFile } from '@iofs-ts/core/installation';

// System call numbers differ by processor, so on any other one a call would do something else.
if (process.arch !== 'x64' && process.arch !== 'arm64') {
  const message = `only x86-64 and arm64 can be monitored, and this processor is ${process.arch}`;
  throw new IofsError('unknown-processor', message, { exitCode: 125 });
}

/**
 * The path of koffi's addon, in a package and in a checkout. It is loaded directly, since koffi's own loader takes
 * three times as long, in every thread.
 */
const ADDON = `node_modules/@koromix/koffi-linux-${process.arch}/linux_${process.arch}/koffi.node`;
const addon = [ADDON, `../../../${ADDON}`].map(builtFile).find(existsSync);
const koffi = createRequire(import.meta.url)(addon ?? 'koffi') as typeof Koffi;

const LIBC = 'libc.so.6';
const libc = koffi.load(LIBC);

/** A 64-bit integer: a bigint only where a double cannot hold it. */
export type Int64 = number | bigint;

/** Returns the call's result, or minus errno, as the kernel does. */
export type SystemCall = (...values: Int64[]) => number;

/** Binds a libc function that returns -1 and sets errno. `result` is its C type: the upper half of an `int` is noise. */
export function bind(name: string, result: 'int' | 'long', argumentCount: number, library = LIBC): SystemCall {
  // Every thread binds dozens of functions and uses few, so the work is put off until the first call.
  let call: SystemCall | undefined;
  return (...values) => {
    call ??= (library === LIBC ? libc : koffi.load(library)).func(
      name,
      result,
      Array<string>(argumentCount).fill('long'),
    ) as SystemCall;
    const value = call(...values);
    return value === -1 ? -koffi.errno() : value;
  };
}

/** Binds a system call that glibc 2.28 lacks, or wraps so that it acts on every thread. */
export function bindNumber(numbers: { x64: number; arm64: number }, argumentCount: number): SystemCall {
  const call = bind('syscall', 'long', argumentCount + 1);
  return call.bind(undefined, process.arch === 'arm64' ? numbers.arm64 : numbers.x64);
}

/** Binds a libc function with koffi's own conversions, for calls off the I/O path. */
export function bindTyped(prototype: string, library = LIBC): (...values: unknown[]) => number {
  const call = (library === LIBC ? libc : koffi.load(library)).func(prototype) as (...values: unknown[]) => number;
  return (...values) => {
    const value = call(...values);
    return value === -1 ? -koffi.errno() : value;
  };
}

/** A buffer over foreign memory. The caller must keep that memory mapped for as long as the buffer is used. */
export function viewOf(address: number, bytes: number): ArrayBuffer {
  return koffi.view(BigInt(address), bytes);
}

const PAGE_ALIGNMENT = 4096;

/** Page-aligned bytes that never move, so the kernel can be given their address. Keep it referenced while in use. */
export class Memory {
  readonly address: number;
  readonly bytes: Buffer;
  readonly view: DataView;

  constructor(size: number) {
    const block = Buffer.from(new ArrayBuffer(size + PAGE_ALIGNMENT));
    const start = Number(koffi.address(block));
    const padding = (PAGE_ALIGNMENT - (start % PAGE_ALIGNMENT)) % PAGE_ALIGNMENT;
    this.address = start + padding;
    this.bytes = block.subarray(padding, padding + size);
    this.view = new DataView(block.buffer, padding, size);
  }
}

const SAFE_HIGH_WORD = 2 ** 21;

/** Reads a signed little-endian 64-bit integer. */
export function getInt64(view: DataView, at: number): Int64 {
  const high = view.getInt32(at + 4, true);
  return Math.abs(high) < SAFE_HIGH_WORD ? high * 2 ** 32 + view.getUint32(at, true) : view.getBigInt64(at, true);
}

export function setInt64(view: DataView, at: number, value: Int64): void {
  if (typeof value === 'bigint') return view.setBigInt64(at, value, true);
  view.setUint32(at, value >>> 0, true);
  view.setInt32(at + 4, Math.floor(value / 2 ** 32), true);
}
