/**
 * When an O_DIRECT write past the end fails, the kernel truncates the file to the size that it last heard of, which
 * cuts off all that other nodes have written since. That request looks like any `ftruncate`. So the kernel is told the
 * true size before it learns of the failure, and a truncation to that size, just afterwards, is not carried out.
 */
import { O_NONBLOCK, O_RDONLY, Statx } from '@iofs-ts/linux/constants';
import { getInt64 } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';
import { sharedNowMs } from '../../events/clock.ts';
import { NOTIFY_STORE } from './protocol.ts';
import { encodeNotification, NOTIFICATION_BYTES } from './reply.ts';
import type { RequestTools } from './request-tools.ts';

const JUST_AFTERWARDS_MS = 1000;

/** The time of a failure, as one word that is never 0. It wraps. */
export function failureStamp(): number {
  return sharedNowMs() | 1;
}

export function isJustAfter(stamp: number): boolean {
  return (failureStamp() - stamp) >>> 0 < JUST_AFTERWARDS_MS;
}

/** The file's size on the source, or minus errno. */
export function trueSize({ backing }: RequestTools, file: number): number {
  const result = backing.stat(file);
  return result < 0 ? result : Number(getInt64(backing.status.view, Statx.size));
}

/**
 * The only way to raise the kernel's size unasked is to give it the file's last byte. Puts that message at the start
 * of `scratch` and returns its length, or 0 if there is no byte to give.
 */
export function encodeSize({ request, backing, scratch }: RequestTools, file: number, size: number): number {
  const reader = size > 0 ? backing.reopen(file, O_RDONLY | O_NONBLOCK) : -1;
  if (reader < 0) return 0;
  const length = libc.pread(reader, scratch.address + NOTIFICATION_BYTES, 1, size - 1);
  libc.close(reader);
  if (length !== 1) return 0;
  return encodeNotification(scratch.view, NOTIFY_STORE, request.node, request.generation, size - 1, 1);
}
