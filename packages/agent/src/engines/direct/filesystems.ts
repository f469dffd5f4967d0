import { Statfs } from '@iofs-ts/linux/constants';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';

/**
 * `local`: `close` does nothing. `nfs`: like any other, it may write back on `close`, and it also keeps a removed
 * file as `.nfs…` while any descriptor refers to it.
 */
export type FilesystemKind = 'local' | 'nfs' | 'other';

/** ext2 to ext4, XFS, Btrfs, tmpfs, F2FS and ZFS. */
const LOCAL_TYPES = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994, 0xf2f52010, 0x2fc12fc1]);
const NFS_TYPE = 0x6969;

/** The kinds of the source and of the filesystems mounted inside it, as far as one thread has met them. */
export class Filesystems {
  readonly #kinds = new Map<number, FilesystemKind>();
  readonly #answer = new Memory(Statfs.bytes);

  /** `fd` is any descriptor on that device. */
  kindOf(device: number, fd: number): FilesystemKind {
    let kind = this.#kinds.get(device);
    if (kind === undefined) {
      const type = libc.fstatfs(fd, this.#answer.address) === 0 ? this.#answer.view.getUint32(Statfs.type, true) : 0;
      kind = LOCAL_TYPES.has(type) ? 'local' : type === NFS_TYPE ? 'nfs' : 'other';
      this.#kinds.set(device, kind);
    }
    return kind;
  }
}
