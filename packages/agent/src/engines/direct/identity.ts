/** Reads a `struct statx` for the node table. */
import { S_IFDIR, S_IFMT, Statx } from '@iofs-ts/linux/constants';
import { deviceOf } from '../fuse/status.ts';
import { type Identity, NodeFlag } from './tables/node-table.ts';

const LARGE_BLOCKS = (64 * 1024) / 512;

export function emptyIdentity(): Identity {
  return { inodeLow: 0, inodeHigh: 0, device: 0, mount: 0, type: 0 };
}

export function readIdentity(status: DataView, identity: Identity): Identity {
  identity.inodeLow = status.getInt32(Statx.inode, true);
  identity.inodeHigh = status.getInt32(Statx.inode + 4, true);
  identity.device = deviceOf(status);
  identity.mount = status.getInt32(Statx.mountId, true);
  identity.type = status.getUint16(Statx.mode, true) & S_IFMT;
  return identity;
}

/** The node flags that say what removing this file would do: `lastLink` and `large`. */
export function removalFlags(status: DataView): number {
  if ((status.getUint16(Statx.mode, true) & S_IFMT) === S_IFDIR) return NodeFlag.lastLink;
  const large = status.getUint32(Statx.blocks, true) > LARGE_BLOCKS || status.getUint32(Statx.blocks + 4, true) > 0;
  return (status.getUint32(Statx.links, true) <= 1 ? NodeFlag.lastLink : 0) | (large ? NodeFlag.large : 0);
}
