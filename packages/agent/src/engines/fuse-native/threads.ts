/**
 * What is kept for each libfuse thread. libfuse ends a thread whenever more than ten are idle, so a job with many
 * processes goes through thousands. The addon leaves each one's handle in the event loop, which visits them all on every
 * call, and never frees its arguments. This file closes the handles and frees the arguments.
 */
import { existsSync } from 'node:fs';
import koffi from 'koffi';
import { getInt64, type Int64, Memory } from '@iofs-ts/linux/ffi';
import { addressOf, Locals, memcpy, Session } from './binding.ts';
import { findRequestBuffer } from './request-buffer.ts';

const SWEEP_EVERY = 64;
const POINTER_BYTES = 8;

const node = koffi.load(null);
const closeHandle = node.func('uv_close', 'void', ['long', 'long']) as (handle: number, callback: 0) => void;
const deleteReference = node.func('napi_delete_reference', 'int', ['long', 'long']) as (...values: Int64[]) => number;

export interface LibfuseThread {
  id: string;
  locals: DataView;
  requestBuffer: number;
  /** libfuse is about to give an open file a hidden name. */
  hiding: boolean;
}

export class LibfuseThreads {
  readonly #byLocals = new Map<Buffer, LibfuseThread>();
  readonly #pointer = new Memory(POINTER_BYTES);
  #sweepAt = SWEEP_EVERY;

  /** The thread that made the callback whose arguments are in `locals`. */
  of(locals: Buffer): LibfuseThread {
    const known = this.#byLocals.get(locals);
    if (known) return known;
    if (this.#byLocals.size >= this.#sweepAt) this.#sweep();
    const { id, requestBuffer } = findRequestBuffer(addressOf(locals) + Locals.semaphore);
    const thread = { id, requestBuffer, locals: new DataView(locals.buffer, locals.byteOffset), hiding: false };
    this.#byLocals.set(locals, thread);
    return thread;
  }

  #sweep(): void {
    for (const [buffer, { id, locals }] of this.#byLocals) {
      if (existsSync(`/proc/self/task/${id}`)) continue;
      this.#byLocals.delete(buffer);
      closeHandle(addressOf(buffer) + Locals.handle, 0);
      memcpy(this.#pointer.address, Number(getInt64(locals, Locals.session)) + Session.environment, POINTER_BYTES);
      const environment = getInt64(this.#pointer.view, 0);
      // The loop needs the handle's memory until the end of this turn.
      setTimeout(() => deleteReference(environment, getInt64(locals, Locals.reference))).unref();
    }
    this.#sweepAt = this.#byLocals.size + SWEEP_EVERY;
  }
}
