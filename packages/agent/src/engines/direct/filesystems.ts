import { Statfs } from '@iofs-ts/linux/constants';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';

/**
 * On a `local` filesystem `close` does nothing; all others may write back then. `nfs` also keeps a removed file as
 * `.nfs…` while any descriptor refers to it. `fuse` includes GlusterFS and MooseFS.
 */
export type FilesystemKind = 'local' | 'nfs' | 'fuse' | 'other';

/** ext2 to ext4, XFS, Btrfs, tmpfs, F2FS and ZFS. */
const LOCAL_TYPES = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994, 0xf2f52010, 0x2fc12fc1]);
const OTHER_TYPES: Partial<Record<number, FilesystemKind>> = { 0x6969: 'nfs', 0x65735546: 'fuse' };

/** The kinds of the source and of the filesystems mounted inside it, as far as one thread has met them. */
export class FilesystemKinds {
  readonly #kinds = new Map<number, FilesystemKind>();
  readonly #answer = new Memory(Statfs.bytes);

  /** `fd` is any descriptor on that device. */
  kindOf(device: number, fd: number): FilesystemKind {
    let kind = this.#kinds.get(device);
    if (kind === undefined) {
      // A failure is not remembered, since it may be this file's alone: GlusterFS refuses one that has been removed.
      if (libc.fstatfs(fd, this.#answer.address) < 0) return 'other';
      const type = this.#answer.view.getUint32(Statfs.type, true);
      kind = LOCAL_TYPES.has(type) ? 'local' : (OTHER_TYPES[type] ?? 'other');
      this.#kinds.set(device, kind);
    }
    return kind;
  }
}
