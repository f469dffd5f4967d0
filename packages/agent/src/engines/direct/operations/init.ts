/** INIT: agrees on features with the kernel, using only those that it offers. */
import { EPROTO } from '@iofs-ts/linux/constants';
import * as libc from '@iofs-ts/linux/libc';
import type { Context } from '../context.ts';
import * as P from '../../fuse/protocol.ts';
import { InitFlag, InitFlag2, InitIn, InitOut } from '../../fuse/protocol.ts';
import { Shared } from '../shared-state.ts';

interface Offer {
  minor: number;
  flags: number;
  flags2: number;
}

/** What older kernels offer at most. `IOFS_TEST_KERNEL` picks one, to test on a new kernel what they would get. */
const OLDER_KERNELS: Record<string, Offer | undefined> = {
  '4.18': { minor: 27, flags: 2 ** 22 - 1, flags2: 0 },
  '5.4': { minor: 31, flags: 2 ** 27 - 1, flags2: 0 },
  '5.15': { minor: 34, flags: 2 ** 30 - 1, flags2: 0 },
  '6.1': { minor: 37, flags: 2 ** 31 - 1, flags2: 3 },
};

const ALWAYS_WANTED =
  InitFlag.asyncRead |
  InitFlag.posixLocks |
  InitFlag.atomicTruncate |
  InitFlag.bigWrites |
  InitFlag.dontMask |
  InitFlag.flockLocks |
  InitFlag.ioctlDirectory |
  InitFlag.asyncDirectIo |
  InitFlag.parallelDirectoryOperations |
  // The source clears set-id bits itself, which spares a `security.capability` request before each write.
  InitFlag.killPrivileges |
  InitFlag.killPrivilegesV2 |
  InitFlag.maxPages |
  InitFlag.extended;

const MAX_BACKGROUND = 64;

function readOffer({ request }: Context): Offer {
  const most = OLDER_KERNELS[process.env['IOFS_TEST_KERNEL'] ?? ''] ?? { minor: Infinity, flags: -1, flags2: -1 };
  const flags = request.int32(InitIn.flags) & most.flags;
  return {
    minor: Math.min(request.int32(InitIn.minor), most.minor),
    flags,
    flags2: (flags & InitFlag.extended) === 0 ? 0 : request.int32(InitIn.flags2) & most.flags2,
  };
}

function announce({ setup, credentials, tell }: Context, kernel: { directMmap: boolean }): void {
  const lacking = 'this kernel (before Linux 6.6) cannot combine exact mode with shared mmap';
  if (!kernel.directMmap && setup.mode === undefined) {
    const text = `using cached mode, which sees readahead instead of each read: ${lacking}. --mode exact overrides`;
    tell({ kind: 'notice', text });
  } else if (!kernel.directMmap && setup.mode === 'exact') {
    tell({ kind: 'notice', text: `${lacking}: programs that use it, such as SQLite in WAL mode, need --mode cached` });
  }
  if (setup.allowOther && credentials.ownUid !== 0) {
    tell({ kind: 'notice', text: 'only root can create files for other users: here they can use existing ones alone' });
  }
}

export function init(context: Context): number {
  const { request, reply, setup, shared } = context;
  const offer = readOffer(context);
  if (request.int32(InitIn.major) !== P.MAJOR || offer.minor < P.OLDEST_MINOR) {
    const version = `${request.int32(InitIn.major)}.${offer.minor}`;
    context.tell({ kind: 'refused', text: `this kernel speaks FUSE ${version}: iofs needs Linux 4.18 or newer` });
    return -EPROTO;
  }
  const directMmap = (offer.flags2 & InitFlag2.directIoAllowMmap) !== 0;
  const mode = setup.mode ?? (directMmap ? 'exact' : 'cached');
  Atomics.store(shared, Shared.exact, Number(mode === 'exact'));
  Atomics.store(shared, Shared.directMmap, Number(directMmap));

  // The ACL flag also makes the kernel check permissions, which nothing else can do for FIFOs, sockets and devices.
  const wanted =
    ALWAYS_WANTED | (mode === 'cached' ? InitFlag.autoInvalidateData : 0) | (setup.allowOther ? InitFlag.posixAcl : 0);
  const { view } = reply;
  reply.bytes.fill(0, 0, InitOut.bytes);
  view.setInt32(InitOut.major, P.MAJOR, true);
  view.setInt32(InitOut.minor, Math.min(offer.minor, P.MINOR), true);
  view.setInt32(InitOut.readahead, request.int32(InitIn.readahead), true);
  view.setInt32(InitOut.flags, offer.flags & wanted, true);
  view.setInt32(InitOut.flags2, offer.flags2 & InitFlag2.directIoAllowMmap, true);
  view.setUint16(InitOut.maxBackground, MAX_BACKGROUND, true);
  view.setUint16(InitOut.congestion, MAX_BACKGROUND, true);
  view.setInt32(InitOut.maxWrite, P.MAX_TRANSFER_BYTES, true);
  view.setInt32(InitOut.timeGranularity, 1, true);
  view.setUint16(InitOut.maxPages, P.MAX_TRANSFER_BYTES / libc.getpagesize(), true);

  announce(context, { directMmap });
  context.tell({ kind: 'ready', mode });
  return InitOut.bytes;
}
