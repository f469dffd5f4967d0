/** V8 lets 32 MB of dead buffers pile up before it collects them, and a batch is copied several times on its way. */
import { MessageChannel, type MessagePort } from 'node:worker_threads';

const WORTH_FREEING_BYTES = 128 * 1024;
let closed: MessagePort | undefined;

/** Frees a large buffer now, unless it shares its memory with others. It must not be used again. */
export function freeNow(bytes: Uint8Array): void {
  if (bytes.length < WORTH_FREEING_BYTES || bytes.length !== bytes.buffer.byteLength) return;
  if (!closed) {
    const { port1, port2 } = new MessageChannel();
    port1.close();
    port2.close();
    closed = port1;
  }
  // A closed port still takes what is transferred, and drops it.
  closed.postMessage(null, [bytes.buffer as ArrayBuffer]);
}
