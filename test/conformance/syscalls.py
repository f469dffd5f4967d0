"""The system calls that Python lacks."""
import ctypes
import fcntl
import os
import struct

AT_FDCWD, AT_SYMLINK_NOFOLLOW, AT_SYMLINK_FOLLOW = -100, 0x100, 0x400
RENAME_NOREPLACE, RENAME_EXCHANGE = 1, 2
KEEP_SIZE, PUNCH_HOLE, COLLAPSE_RANGE, ZERO_RANGE = 1, 2, 8, 16
UTIME_NOW, UTIME_OMIT = (1 << 30) - 1, (1 << 30) - 2
FLOCK = 'hhqqi4x'

libc = ctypes.CDLL(None, use_errno=True)


def call(name, *args):
    """Calls the C library, with every integer as a long. Unlike Python's wrappers it does not retry on EINTR."""
    args = [os.fsencode(arg) if isinstance(arg, (str, os.PathLike)) else arg for arg in args]
    result = getattr(libc, name)(*[ctypes.c_long(arg) if isinstance(arg, int) else arg for arg in args])
    if result == -1:
        raise OSError(ctypes.get_errno(), f'{name}: {os.strerror(ctypes.get_errno())}')
    return result


def rename2(old, new, flags):
    return call('renameat2', AT_FDCWD, old, AT_FDCWD, new, flags)


def fallocate(descriptor, mode, offset, length):
    return call('fallocate', descriptor, mode, offset, length)


def utimensat(path, atime, mtime):
    """Each time is a pair of seconds and nanoseconds."""
    return call('utimensat', AT_FDCWD, path, struct.pack('4q', *atime, *mtime), 0)


def birth_time(path):
    wanted, buffer = 0x800, ctypes.create_string_buffer(256)
    call('statx', AT_FDCWD, path, 0, wanted, buffer)
    return struct.unpack_from('qI', buffer, 80) if struct.unpack_from('I', buffer)[0] & wanted else None


def write_asynchronously(descriptor, buffer, offset):
    """One write through the kernel's AIO. Gives the bytes written, or minus errno."""
    setup, submit, get_events = {'x86_64': (206, 209, 208), 'aarch64': (0, 2, 4)}[os.uname().machine]
    context, event = ctypes.c_long(), ctypes.create_string_buffer(32)
    address = ctypes.addressof(ctypes.c_char.from_buffer(buffer))
    order = ctypes.create_string_buffer(struct.pack('16xHhIQQq16x', 1, 0, descriptor, address, len(buffer), offset))
    call('syscall', setup, 1, ctypes.byref(context))
    call('syscall', submit, context, 1, struct.pack('Q', ctypes.addressof(order)))
    call('syscall', get_events, context, 1, 1, event, None)
    return struct.unpack_from('q', event, 16)[0]


def some_entries(descriptor, size=32768):
    """One `getdents64`, as tuples of name, inode, type and the position of the next entry."""
    buffer = ctypes.create_string_buffer(size)
    filled = call('getdents64', descriptor, buffer, size)
    data = buffer.raw
    found, start = [], 0
    while start < filled:
        inode, position, length, kind = struct.unpack_from('QqHB', data, start)
        found.append((data[start + 19 : data.index(0, start + 19)], inode, kind, position))
        start += length
    return found


def entries(descriptor, size=32768):
    return [entry for part in iter(lambda: some_entries(descriptor, size), []) for entry in part]


def lock(descriptor, kind, start=0, length=0, command=fcntl.F_SETLK):
    return call('fcntl', descriptor, command, struct.pack(FLOCK, kind, os.SEEK_SET, start, length, 0))


def lock_in_the_way(descriptor, start=0, length=0, command=fcntl.F_GETLK):
    """The type, start, length and pid of a lock that would stop a write lock."""
    answer = fcntl.fcntl(descriptor, command, struct.pack(FLOCK, fcntl.F_WRLCK, os.SEEK_SET, start, length, 0))
    kind, _, *rest = struct.unpack(FLOCK, answer)
    return None if kind == fcntl.F_UNLCK else (kind, *rest)


def acl(owner, group, other, mask=None, users=()):
    """The value of a `system.posix_acl_*` attribute. `users` holds pairs of uid and rights."""
    nobody = 0xFFFFFFFF
    rows = [(1, owner, nobody), *[(2, rights, uid) for uid, rights in users], (4, group, nobody)]
    rows += [] if mask is None else [(16, mask, nobody)]
    return struct.pack('I', 2) + b''.join(struct.pack('HHI', *row) for row in [*rows, (32, other, nobody)])
