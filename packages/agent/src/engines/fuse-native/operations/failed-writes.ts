/** Keeps the kernel from truncating a file after a failed O_DIRECT write: see fuse/failed-writes.ts. */
import { write } from 'node:fs';
import { encodeSize, failureStamp, isJustAfter, trueSize } from '../../fuse/failed-writes.ts';
import { SetattrIn, SetattrValid } from '../../fuse/protocol.ts';
import type { CallbackContext } from '../context.ts';
import type { OpenFile } from '../open-files.ts';

/** Holds back the `result` of an O_DIRECT write that has failed or fallen short. */
export function expectRollback(context: CallbackContext, file: OpenFile, result: number): number | Promise<number> {
  const size = trueSize(context, file.fd);
  if (size < 0) return result;
  const answer = (): number => {
    file.failedWrite = { size, stamp: failureStamp() };
    return result;
  };
  const message = Buffer.from(context.scratch.bytes.subarray(0, encodeSize(context, file.fd, size)));
  // Sent from another thread: the kernel may first wait for a read of that page, which the main thread must serve.
  return message.length > 0
    ? new Promise((resolve) => write(context.fuseFd, message, () => resolve(answer())))
    : answer();
}

/** Whether this SETATTR on an open file is the kernel's truncation after a failed O_DIRECT write. */
export function isRollback({ request }: CallbackContext, file: OpenFile): boolean {
  const { failedWrite } = file;
  if (!failedWrite || (request.int32(SetattrIn.valid) & SetattrValid.size) === 0) return false;
  file.failedWrite = undefined;
  return isJustAfter(failedWrite.stamp) && request.int64(SetattrIn.size) === failedWrite.size;
}
