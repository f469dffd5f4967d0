/** Keeps the kernel from truncating a file after a failed O_DIRECT write: see the direct engine's file of this name. */
import { write } from 'node:fs';
import { NOTIFY_STORE, NotifyOut, OutHeader, SetattrIn, SetattrValid } from '../../fuse/protocol.ts';
import { O_NONBLOCK, O_RDONLY, Statx } from '@iofs-ts/linux/constants';
import { getInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import type { Context } from '../context.ts';
import type { OpenFile } from '../open-files.ts';

const JUST_AFTERWARDS_MS = 1000;

function storeMessage({ request }: Context, offset: number, byte: number): Buffer {
  const message = Buffer.alloc(OutHeader.bytes + NotifyOut.bytes + 1);
  const body = message.subarray(OutHeader.bytes);
  message.writeInt32LE(message.length, OutHeader.length);
  message.writeInt32LE(NOTIFY_STORE, OutHeader.error);
  body.writeInt32LE(request.node, NotifyOut.node);
  body.writeInt32LE(request.generation, NotifyOut.node + 4);
  body.writeBigInt64LE(BigInt(offset), NotifyOut.offset);
  body.writeInt32LE(1, NotifyOut.length);
  body[NotifyOut.bytes] = byte;
  return message;
}

/** Resolves once the kernel knows the file's true size. */
function tellSize(context: Context, file: number, size: number): Promise<void> {
  const { backing, scratch, fuseFd } = context;
  const reader = size > 0 ? backing.reopen(file, O_RDONLY | O_NONBLOCK) : -1;
  if (reader < 0) return Promise.resolve();
  const length = libc.pread(reader, scratch.address, 1, size - 1);
  libc.close(reader);
  if (length !== 1) return Promise.resolve();
  const message = storeMessage(context, size - 1, scratch.bytes[0]!);
  // From another thread: the kernel may first wait for a read of that page, which this one must serve.
  return new Promise((resolve) => write(fuseFd, message, () => resolve()));
}

/** Holds back the `result` of an O_DIRECT write that has failed or fallen short. */
export function expectRollback(context: Context, file: OpenFile, result: number): number | Promise<number> {
  const { backing } = context;
  if (backing.stat(file.fd) < 0) return result;
  const size = Number(getInt64(backing.status.view, Statx.size));
  return tellSize(context, file.fd, size).then(() => {
    file.failedWrite = { size, atMs: performance.now() };
    return result;
  });
}

/** Whether this SETATTR on an open file is that truncation. */
export function isRollback({ request }: Context, file: OpenFile): boolean {
  const { failedWrite } = file;
  if (!failedWrite || (request.int32(SetattrIn.valid) & SetattrValid.size) === 0) return false;
  file.failedWrite = undefined;
  return (
    performance.now() - failedWrite.atMs < JUST_AFTERWARDS_MS && request.int64(SetattrIn.size) === failedWrite.size
  );
}
