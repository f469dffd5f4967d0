/**
 * The fuse-native package's addon, without its JavaScript class. That class times calls out after 15 s, unmounts through
 * a shell, and cannot pass `big_writes`, `use_ino` or a cache time of 0.
 */
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import koffi from 'koffi';
import { describeError, IofsError } from '@iofs-ts/core/errors';
import { bind } from '@iofs-ts/linux/ffi';

/** The layouts in this folder are those of this release, on x86-64. */
const RELEASE = '2.2.6';

/** The addon's `fuse_thread_t`. */
export const Session = { environment: 0, thread: 8, channel: 376 } as const;

/** The addon's `fuse_thread_locals_t`: one for each libfuse thread, holding the arguments of its call. */
export const Locals = {
  reference: 0,
  path: 24,
  destination: 32,
  linkTarget: 40,
  fileInfo: 48,
  data: 56,
  offset: 64,
  length: 72,
  key: 128,
  value: 136,
  keys: 144,
  stat: 168,
  statvfs: 176,
  filler: 184,
  session: 192,
  semaphore: 200,
  handle: 232,
} as const;

/** libfuse's `struct fuse_file_info`. */
export const FileInfo = { bits: 20, handle: 24, bytes: 32 } as const;
export const FILE_INFO_DIRECT_IO = 1;

export const CALLBACK_SLOTS = 35;

export interface Addon {
  readonly [callbackNumber: `op_${string}`]: number;
  readonly sizeof_fuse_thread_t: number;
  fuse_native_mount: (
    mountPoint: string,
    options: string,
    session: Buffer,
    receiver: object,
    allocate: (bytes: number) => Buffer,
    callbacks: ((locals: Buffer) => void)[],
    implemented: Uint32Array,
  ) => void;
  /** Despite its name it unmounts nothing: it only lets the event loop end. */
  fuse_native_unmount: (mountPoint: string, session: Buffer) => void;
  /** Ends any callback with a result. The other `signal` functions overwrite the answer with rounded numbers. */
  fuse_native_signal_unlink: (locals: Buffer, result: number) => void;
}

export interface Binding {
  addon: Addon;
  channelFd: (channel: number) => number;
}

export function loadBinding(): Binding {
  try {
    if (process.arch !== 'x64') throw new Error('the package is built for x86-64 only');
    const load = createRequire(import.meta.url);
    const manifest = load.resolve('fuse-native/package.json');
    const { version } = load(manifest) as { version: string };
    if (version !== RELEASE) throw new Error(`it needs fuse-native ${RELEASE}, and found ${version}`);
    const built = join(dirname(manifest), 'prebuilds/linux-x64');
    // Loaded first, the package's own libfuse 2.9.9 serves the addon, and the machine needs none.
    const libfuse = koffi.load(join(built, 'libfuse.so'));
    const channelFd = libfuse.func('fuse_chan_fd', 'int', ['long']) as Binding['channelFd'];
    return { addon: load(join(built, 'node.napi.node')) as Addon, channelFd };
  } catch (error) {
    const cause = describeError(error).split('\n')[0]!;
    throw new IofsError('engine-failed', `cannot load the fuse-native engine: ${cause}; use --engine direct`);
  }
}

export const memcpy = bind('memcpy', 'long', 3);

export function addressOf(buffer: Buffer): number {
  return Number(koffi.address(buffer));
}
