"""Status, times and extended attributes."""
import ctypes
import os
import time

from kit import case, create, equal, fails, get, like_source, mode_of, outcome, put, until
from syscalls import UTIME_NOW, UTIME_OMIT, birth_time, call, utimensat


def times(path):
    status = os.lstat(path)
    return status.st_atime_ns, status.st_mtime_ns


def same_status(at, *fields):
    put('f', bytes(10000))
    os.mkdir('d')
    os.symlink('f', 'l')
    for name in 'fdl':
        here, there = os.lstat(name), os.lstat(at.source / name)
        equal({field: getattr(here, field) for field in fields}, {field: getattr(there, field) for field in fields})


@case()
def stat_gives_the_fields_of_the_source(at):
    same_status(at, 'st_mode', 'st_nlink', 'st_uid', 'st_gid', 'st_size', 'st_blocks', 'st_blksize', 'st_rdev')


@case()
def stat_gives_the_inode_numbers_of_the_source(at):
    same_status(at, 'st_ino')


@case()
def stat_gives_the_device_of_the_source(at):
    same_status(at, 'st_dev')


@case()
def statx_gives_the_birth_time(at):
    put('f')
    equal(birth_time('f'), birth_time(at.source / 'f'))


@case()
def atime_and_mtime_are_set_apart(at):
    descriptor = create('f')
    os.mkdir('d')
    for target, name in ('f', 'f'), ('d', 'd'), (descriptor, 'f'):
        wanted = (1_600_000_000_250_000_000, 1_500_000_000_500_000_000 + 10**9 * isinstance(target, int))
        os.utime(target, ns=wanted)
        equal((times(name), times(at.source / name)), (wanted, wanted))


@case()
def times_are_kept_to_the_nanosecond(at):
    put('f')
    wanted = (1_600_000_000_123_456_789, 1_500_000_000_999_999_999)
    os.utime('f', ns=wanted)
    equal((times('f'), times(at.source / 'f')), (wanted, wanted))
    equal(os.stat('f').st_ctime_ns, os.stat(at.source / 'f').st_ctime_ns)


@case()
def times_may_lie_after_2038(at):
    put('f')
    os.utime('f', (1 << 31, (1 << 33) + 1))
    equal((times('f'), times(at.source / 'f')), ((10**9 << 31, (10**9 << 33) + 10**9),) * 2)


@case()
def times_may_lie_before_1970(at):
    put('f')
    wanted = (-1_500_000_000, -(10**18))
    os.utime('f', ns=wanted)
    equal((times('f'), times(at.source / 'f')), (wanted, wanted))


@case()
def UTIME_OMIT_and_UTIME_NOW_touch_one_time(at):
    put('f')
    os.utime('f', (1, 2))
    utimensat('f', (0, UTIME_OMIT), (5, 0))
    equal(times('f'), (10**9, 5 * 10**9))
    utimensat('f', (7, 0), (0, UTIME_OMIT))
    equal(times('f'), (7 * 10**9, 5 * 10**9))
    before = time.time_ns() - 10**9
    utimensat('f', (0, UTIME_OMIT), (0, UTIME_NOW))
    equal((times('f')[0], before < times('f')[1] <= time.time_ns()), (7 * 10**9, True))


@case()
def a_symlink_has_times_of_its_own(at):
    put('f')
    os.utime('f', (1, 2))
    os.symlink('f', 'link')
    os.utime('link', (3, 4), follow_symlinks=False)
    equal((times('f'), times('link')), ((10**9, 2 * 10**9), (3 * 10**9, 4 * 10**9)))


@case()
def a_time_set_before_close_survives_it(at):
    descriptor = create('f')
    os.write(descriptor, b'data')
    os.utime(descriptor, (1, 2))
    os.close(descriptor)
    equal((os.stat('f').st_mtime, os.stat(at.source / 'f').st_mtime), (2, 2))


@case()
def each_call_moves_the_times_that_it_should(at):
    def moved(change):
        put('f', b'data')
        for name in 'f.':
            os.utime(name, (1, 2))
        change()
        return [(os.stat(name).st_atime != 1, os.stat(name).st_mtime != 2) for name in 'f.']

    changes = [
        lambda: get('f'),
        lambda: os.write(os.open('f', os.O_WRONLY), b'x'),
        lambda: os.close(os.open('f', os.O_RDWR)),
        lambda: os.truncate('f', 1),
        lambda: os.ftruncate(os.open('f', os.O_WRONLY), 4),
        lambda: os.chmod('f', 0o600),
        lambda: os.link('f', 'g'),
        lambda: os.listdir('.'),
    ]
    like_source(at, lambda: [moved(change) for change in changes])


@case()
def chown_with_no_change_still_moves_ctime(at):
    put('f')
    before = os.stat('f').st_ctime_ns
    until('ctime to move', lambda: os.chown('f', -1, -1) or os.stat('f').st_ctime_ns > before, seconds=1)


@case()
def chmod_sets_every_bit(at):
    put('f')
    for mode in 0, 0o7777, 0o4500, 0o1644:
        os.chmod('f', mode)
        equal((mode_of('f'), mode_of(at.source / 'f')), (mode, mode))


@case()
def extended_attributes_are_set_listed_and_removed(at):
    put('f')
    os.mkdir('d')
    values = {'user.empty': b'', 'user.binary': bytes(range(256)), 'user.' + 'n' * 250: b'long'}
    for name in 'fd':
        for key, value in values.items():
            os.setxattr(name, key, value)
        for path in name, at.source / name:
            equal({key: os.getxattr(path, key) for key in os.listxattr(path) if key.startswith('user.')}, values)
        os.removexattr(name, 'user.empty')
        fails('ENODATA', os.getxattr, name, 'user.empty')
        fails('ENODATA', os.removexattr, name, 'user.empty')


@case()
def extended_attributes_honour_flags_and_sizes(at):
    put('f')
    fails('ENODATA', os.setxattr, 'f', 'user.a', b'1', os.XATTR_REPLACE)
    os.setxattr('f', 'user.a', b'12345', os.XATTR_CREATE)
    fails('EEXIST', os.setxattr, 'f', 'user.a', b'1', os.XATTR_CREATE)
    equal(call('getxattr', 'f', 'user.a', None, 0), 5)
    equal(call('listxattr', 'f', None, 0), call('listxattr', at.source / 'f', None, 0))
    fails('ERANGE', call, 'getxattr', 'f', 'user.a', ctypes.create_string_buffer(4), 4)
    fails('ERANGE', call, 'listxattr', 'f', ctypes.create_string_buffer(4), 4)


@case()
def extended_attributes_are_refused_as_on_the_source(at):
    def observe():
        put('f')
        os.symlink('f', 'link')
        attempts = [('f', 'odd.a', b''), ('f', 'trusted.a', b''), ('f', 'user.big', bytes(65536))]
        attempts += [('link', 'user.a', b''), ('link', 'trusted.b', b''), ('f', 'user.after', b'')]
        results = [outcome(os.setxattr, *attempt, follow_symlinks=False) for attempt in attempts]
        return results, sorted(os.listxattr('f')), os.listxattr('link', follow_symlinks=False)

    like_source(at, observe)
