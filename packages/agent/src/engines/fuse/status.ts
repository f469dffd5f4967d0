/** Reads a `struct statx` for the kernel. */
import { packDevice, Statx } from '@iofs-ts/linux/constants';
import { Attr } from './protocol.ts';

const TIMESTAMP_NS = 8;

export function deviceOf(status: DataView): number {
  return packDevice(status.getInt32(Statx.deviceMajor, true), status.getInt32(Statx.deviceMinor, true));
}

/**
 * What to XOR into the high half of an inode number. The mount has one `st_dev`, so files on another filesystem
 * inside the source need other numbers, or tar and cp would take them for hard links.
 */
export function inodeSalt(device: number, rootDevice: number): number {
  return device === rootDevice ? 0 : 0x40000000 | (Math.imul(device, 0x9e3779b1) & 0x3fffffff);
}

export function copy64(from: DataView, fromAt: number, to: DataView, toAt: number, salt = 0): void {
  to.setInt32(toAt, from.getInt32(fromAt, true), true);
  to.setInt32(toAt + 4, from.getInt32(fromAt + 4, true) ^ salt, true);
}

/** Writes a `struct fuse_attr`. */
export function writeAttr(status: DataView, out: DataView, at: number, rootDevice: number): void {
  copy64(status, Statx.inode, out, at + Attr.inode, inodeSalt(deviceOf(status), rootDevice));
  copy64(status, Statx.size, out, at + Attr.size);
  copy64(status, Statx.blocks, out, at + Attr.blocks);
  copy64(status, Statx.atime, out, at + Attr.atime);
  copy64(status, Statx.mtime, out, at + Attr.mtime);
  copy64(status, Statx.ctime, out, at + Attr.ctime);
  out.setInt32(at + Attr.atimeNs, status.getInt32(Statx.atime + TIMESTAMP_NS, true), true);
  out.setInt32(at + Attr.mtimeNs, status.getInt32(Statx.mtime + TIMESTAMP_NS, true), true);
  out.setInt32(at + Attr.ctimeNs, status.getInt32(Statx.ctime + TIMESTAMP_NS, true), true);
  out.setInt32(at + Attr.mode, status.getUint16(Statx.mode, true), true);
  out.setInt32(at + Attr.links, status.getInt32(Statx.links, true), true);
  out.setInt32(at + Attr.uid, status.getInt32(Statx.uid, true), true);
  out.setInt32(at + Attr.gid, status.getInt32(Statx.gid, true), true);
  const rdev = packDevice(status.getInt32(Statx.rdevMajor, true), status.getInt32(Statx.rdevMinor, true));
  out.setInt32(at + Attr.rdev, rdev, true);
  out.setInt32(at + Attr.blockSize, status.getInt32(Statx.blockSize, true), true);
  out.setInt32(at + Attr.flags, 0, true);
}
