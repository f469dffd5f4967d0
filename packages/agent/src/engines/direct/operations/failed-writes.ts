/** Keeps the kernel from truncating a file after a failed O_DIRECT write: see fuse/failed-writes.ts. */
import * as libc from '@iofs-ts/linux/libc';
import { encodeSize, failureStamp, isJustAfter, trueSize } from '../../fuse/failed-writes.ts';
import { SetattrIn, SetattrValid } from '../../fuse/protocol.ts';
import type { Context } from '../context.ts';
import { DescriptorField as Field } from '../tables/descriptor-table.ts';

const SIZE_BY_HANDLE = SetattrValid.size | SetattrValid.handle;

/** An O_DIRECT write has failed or fallen short, and is about to be answered. */
export function expectRollback(context: Context, file: number): void {
  const { descriptors } = context.tables;
  const size = trueSize(context, file);
  if (size < 0) return;
  const length = encodeSize(context, file, size);
  if (length > 0) libc.write(context.fuseFd, context.scratch.address, length);
  descriptors.set(file, Field.low, size | 0);
  descriptors.set(file, Field.high, Math.floor(size / 2 ** 32));
  descriptors.set(file, Field.failedAt, failureStamp());
}

/** Whether this SETATTR is the kernel's truncation after a failed O_DIRECT write. */
export function isRollback({ request, tables: { descriptors } }: Context): boolean {
  if ((request.int32(SetattrIn.valid) & SIZE_BY_HANDLE) !== SIZE_BY_HANDLE) return false;
  const file = request.int32(SetattrIn.handle);
  const failedAt = descriptors.get(file, Field.failedAt);
  if (failedAt === 0) return false;
  descriptors.set(file, Field.failedAt, 0);
  return (
    isJustAfter(failedAt) &&
    request.int32(SetattrIn.size) === descriptors.get(file, Field.low) &&
    request.int32(SetattrIn.size + 4) === descriptors.get(file, Field.high)
  );
}
