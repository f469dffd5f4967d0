/** Messages between the agent and its helper: a length, one byte that carries descriptors, then JSON. */
import { read, readSync, writeFileSync } from 'node:fs';
import type { ByteString } from '@iofs-ts/linux/calls';
import type { MountRequest } from '@iofs-ts/agent/engines/fuse/fuse-mount';
import { receiveDescriptors, sendDescriptors } from '@iofs-ts/linux/sockets';
import type { Launch } from './exec.ts';
import type { Failure } from './failure.ts';

export type HelperRequest =
  | { kind: 'mount'; target: ByteString; request: MountRequest }
  | { kind: 'bind'; target: ByteString; from: ByteString }
  /** This request comes with the command's stderr. Its success has no reply: `exec` closes the channel. */
  | { kind: 'launch'; launch: Launch; dropCapabilities: boolean };

export interface HelperReply {
  failure?: Failure;
}

export interface Received<Message> {
  message: Message;
  fds: number[];
}

const LENGTH_BYTES = 4;

export function send(channel: number, message: HelperRequest | HelperReply, fds: number[] = []): void {
  const body = Buffer.from(JSON.stringify(message));
  writeFileSync(channel, Uint32Array.of(body.length));
  sendDescriptors(channel, fds);
  writeFileSync(channel, body);
}

function receiveRest<Message>(channel: number, length: Buffer): Received<Message> | undefined {
  const fds = receiveDescriptors(channel);
  const body = Buffer.alloc(length.readUInt32LE());
  for (let filled = 0; filled < body.length;) {
    const count = readSync(channel, body, filled, body.length - filled, null);
    if (count === 0) return undefined;
    filled += count;
  }
  return { message: JSON.parse(body.toString()) as Message, fds };
}

/** Blocks until the next request. `undefined` once the agent has gone. */
export function receiveRequest(channel: number): Received<HelperRequest> | undefined {
  const length = Buffer.alloc(LENGTH_BYTES);
  return readSync(channel, length) === LENGTH_BYTES ? receiveRest(channel, length) : undefined;
}

/**
 * Waits for the helper's reply without blocking the main thread, which may have to serve the helper's own calls on the
 * mount.
 */
export async function receiveReply(channel: number): Promise<Received<HelperReply> | undefined> {
  const length = Buffer.alloc(LENGTH_BYTES);
  const count = await new Promise((resolve) => read(channel, length, 0, LENGTH_BYTES, null, (_, got) => resolve(got)));
  return count === LENGTH_BYTES ? receiveRest(channel, length) : undefined;
}
