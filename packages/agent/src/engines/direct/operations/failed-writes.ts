/**
 * When an O_DIRECT write past the end fails, the kernel truncates the file to the size that it last heard of, which
 * cuts off all that other nodes have written since. That request looks like any `ftruncate`. So the kernel is told the
 * true size before it learns of the failure, and a truncation to that size, just afterwards, is not carried out.
 */
import { O_NONBLOCK, O_RDONLY, Statx } from '@iofs-ts/linux/constants';
import { getInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import type { Context } from '../context.ts';
import { SetattrIn, SetattrValid } from '../../fuse/protocol.ts';
import { DescriptorField as Field } from '../tables/descriptor-table.ts';

const JUST_AFTERWARDS_MS = 1000;
const SIZE_BY_HANDLE = SetattrValid.size | SetattrValid.handle;

/** Milliseconds that all threads agree on. They wrap, and are never 0. */
function clock(): number {
  return Number(BigInt.asIntN(32, process.hrtime.bigint() / 1_000_000n)) | 1;
}

/** The only way to raise the kernel's size unasked is to give it the file's last byte. */
function tellSize({ request, reply, scratch, backing, fuseFd }: Context, file: number, size: number): void {
  const reader = backing.reopen(file, O_RDONLY | O_NONBLOCK);
  if (reader < 0) return;
  const length = libc.pread(reader, scratch.address, 1, size - 1);
  libc.close(reader);
  if (length === 1) reply.storeByte(fuseFd, request.node, request.generation, size - 1, scratch.bytes[0]!);
}

/** An O_DIRECT write has failed or fallen short, and is about to be answered. */
export function expectRollback(context: Context, file: number): void {
  const { backing, tables } = context;
  if (backing.stat(file) < 0) return;
  const status = backing.status.view;
  const size = Number(getInt64(status, Statx.size));
  if (size > 0) tellSize(context, file, size);
  tables.descriptors.set(file, Field.low, status.getInt32(Statx.size, true));
  tables.descriptors.set(file, Field.high, status.getInt32(Statx.size + 4, true));
  tables.descriptors.set(file, Field.failedAt, clock());
}

/** Whether this SETATTR is that truncation. */
export function isRollback({ request, tables: { descriptors } }: Context): boolean {
  if ((request.int32(SetattrIn.valid) & SIZE_BY_HANDLE) !== SIZE_BY_HANDLE) return false;
  const file = request.int32(SetattrIn.handle);
  const failedAt = descriptors.get(file, Field.failedAt);
  if (failedAt === 0) return false;
  descriptors.set(file, Field.failedAt, 0);
  return (
    (clock() - failedAt) >>> 0 < JUST_AFTERWARDS_MS &&
    request.int32(SetattrIn.size) === descriptors.get(file, Field.low) &&
    request.int32(SetattrIn.size + 4) === descriptors.get(file, Field.high)
  );
}
