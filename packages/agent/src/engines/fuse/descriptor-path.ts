import { Memory } from '@iofs-ts/linux/ffi';

const PREFIX = '/proc/self/fd/';
const ZERO = 0x30;

/**
 * Spells `/proc/self/fd/N` without allocating. That path reaches the very inode behind a descriptor, even a removed
 * file or a symbolic link itself, and so lends O_PATH descriptors to the calls that do not take them.
 */
export class DescriptorPath {
  readonly #memory = new Memory(PREFIX.length + 12);

  constructor() {
    this.#memory.bytes.write(PREFIX);
  }

  /** The address of the whole path. It holds until the next call. */
  absolute(fd: number): number {
    const { bytes, address } = this.#memory;
    let end = PREFIX.length + 1;
    for (let rest = fd; rest >= 10; rest = (rest / 10) | 0) end++;
    bytes[end] = 0;
    for (let rest = fd; end > PREFIX.length; rest = (rest / 10) | 0) bytes[--end] = ZERO + (rest % 10);
    return address;
  }

  /** The address of `N` alone. */
  relative(fd: number): number {
    return this.absolute(fd) + PREFIX.length;
  }
}
