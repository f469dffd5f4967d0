/** What Node's sockets lack: pairs, descriptor passing, datagrams and the peer's identity. */
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { bindTyped, Memory } from './ffi.ts';
import { checked, O_CLOEXEC } from './calls.ts';

const socket = bindTyped('int socket(int, int, int)');
const socketpair = bindTyped('int socketpair(int, int, int, void *)');
const bind = bindTyped('int bind(int, void *, int)');
const listen = bindTyped('int listen(int, int)');
const connect = bindTyped('int connect(int, void *, int)');
const getsockopt = bindTyped('int getsockopt(int, int, int, void *, void *)');
const sendto = bindTyped('long sendto(int, void *, size_t, int, void *, int)');
const sendmsg = bindTyped('long sendmsg(int, void *, int)');
const recvmsg = bindTyped('long recvmsg(int, void *, int)');

const AF_UNIX = 1;
const SOCK_STREAM = 1;
const SOCK_DGRAM = 2;
const SOL_SOCKET = 1;
const SCM_RIGHTS = 1;
const SO_PEERCRED = 17;
const MSG_DONTWAIT = 0x40;
const MSG_NOSIGNAL = 0x4000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const BACKLOG = 4096;

/** Offsets in one block: a `msghdr`, its `iovec`, the one byte of data, and a `cmsghdr` with its descriptors. */
const At = { iov: 16, iovCount: 24, control: 32, controlBytes: 40, iovec: 64, byte: 80, cmsg: 96, fds: 112, end: 144 };

export function socketPair(): [number, number] {
  const ends = new Int32Array(2);
  checked(socketpair(AF_UNIX, SOCK_STREAM | O_CLOEXEC, 0, ends), 'create a socket pair');
  return [ends[0]!, ends[1]!];
}

function oneByteMessage(controlBytes: number): Buffer {
  const { address, bytes } = new Memory(At.end);
  const put = (at: number, value: number): number => bytes.writeBigUInt64LE(BigInt(value), at);
  put(At.iov, address + At.iovec);
  put(At.iovCount, 1);
  put(At.control, address + At.cmsg);
  put(At.controlBytes, controlBytes);
  put(At.iovec, address + At.byte);
  put(At.iovec + 8, 1);
  return bytes;
}

/** Sends one byte that carries up to eight descriptors, as `fusermount3` does. */
export function sendDescriptors(fd: number, descriptors: number[]): void {
  const length = descriptors.length === 0 ? 0 : At.fds - At.cmsg + 4 * descriptors.length;
  const message = oneByteMessage(length);
  message.writeUInt32LE(length, At.cmsg);
  message.writeInt32LE(SOL_SOCKET, At.cmsg + 8);
  message.writeInt32LE(SCM_RIGHTS, At.cmsg + 12);
  descriptors.forEach((descriptor, index) => message.writeInt32LE(descriptor, At.fds + 4 * index));
  checked(sendmsg(fd, message, MSG_NOSIGNAL), 'pass a descriptor');
}

/** Blocks until the byte of `sendDescriptors` arrives. Its descriptors are close-on-exec. */
export function receiveDescriptors(fd: number): number[] {
  const message = oneByteMessage(At.end - At.cmsg);
  checked(recvmsg(fd, message, MSG_CMSG_CLOEXEC), 'receive a descriptor');
  const count = Math.max(0, (message.readUInt32LE(At.cmsg) - (At.fds - At.cmsg)) / 4);
  return Array.from({ length: count }, (_, index) => message.readInt32LE(At.fds + 4 * index));
}

/** A leading `@` names an abstract socket, which has no file and ends with its process. */
function addressOf(name: string): Buffer {
  return Buffer.concat([Buffer.from([AF_UNIX, 0]), Buffer.from(name.replace(/^@/, '\0'))]);
}

function streamSocket(name: string, attach: typeof bind, expected: number): number | undefined {
  const fd = checked(socket(AF_UNIX, SOCK_STREAM | O_CLOEXEC, 0), 'create a socket');
  const address = addressOf(name);
  const result = attach(fd, address, address.length);
  if (result === 0) return fd;
  closeSync(fd);
  if (result !== -expected) checked(result, `use the socket ${name}`);
  return undefined;
}

/** Returns a listening socket, or `undefined` if the name is taken: of all who race for a name, one wins. */
export function listenOn(name: string): number | undefined {
  const fd = streamSocket(name, bind, constants.errno.EADDRINUSE);
  if (fd !== undefined) checked(listen(fd, BACKLOG), `listen on ${name}`);
  return fd;
}

/** Returns a connected socket, or `undefined` if nobody listens. */
export function connectTo(name: string): number | undefined {
  return streamSocket(name, connect, constants.errno.ECONNREFUSED);
}

/**
 * The process at the other end. Any user may bind or connect to an abstract name, so each side must check the other.
 */
export function peerOf(fd: number): { pid: number; uid: number } {
  const peer = new Uint32Array(3);
  checked(getsockopt(fd, SOL_SOCKET, SO_PEERCRED, peer, Int32Array.of(peer.byteLength)), 'identify a peer');
  return { pid: peer[0]!, uid: peer[1]! };
}

export function sendDatagram(name: string, text: string): void {
  const fd = checked(socket(AF_UNIX, SOCK_DGRAM | O_CLOEXEC, 0), 'create a socket');
  const [address, data] = [addressOf(name), Buffer.from(text)];
  const result = sendto(fd, data, data.length, MSG_NOSIGNAL | MSG_DONTWAIT, address, address.length);
  closeSync(fd);
  checked(result, `send to ${name}`);
}
