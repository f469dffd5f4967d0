"""Sources that are full, read-only, or made of several filesystems."""
import ctypes
import os

from kit import case, create, equal, fails, get, outcome, put
from syscalls import call


@case('staged')
def a_full_source_fails_the_write_itself(at):
    descriptor = create('staged/small/f')
    written = 0
    while isinstance(result := outcome(os.write, descriptor, bytes(100_000)), int):
        written += result
    equal((result, written, os.stat(at.source / 'staged/small/f').st_size), ('ENOSPC', 256 << 10, 256 << 10))
    os.ftruncate(descriptor, 0)
    equal(os.pwrite(descriptor, b'room', 0), 4)
    os.close(descriptor)
    os.unlink('staged/small/f')


@case('staged')
def space_comes_back_when_a_file_is_removed(at):
    for _ in range(20):
        put('staged/small/f', bytes(200_000))
        os.unlink('staged/small/f')


@case('staged')
def a_source_without_inodes_refuses_new_names(at):
    results = [outcome(os.mkdir, f'staged/small/{n}') for n in range(20)]
    fails('ENOSPC', put, 'staged/small/f')
    for name in os.listdir('staged/small'):
        os.rmdir(f'staged/small/{name}')
    equal(set(results), {None, 'ENOSPC'})


@case('staged')
def a_read_only_source_refuses_every_change(at):
    os.chdir('staged/readonly')
    changes = [(os.open, 'file', os.O_WRONLY), (put, 'new'), (os.mkdir, 'new'), (os.symlink, 'file', 'new')]
    changes += [(os.link, 'file', 'new'), (os.rename, 'file', 'new'), (os.unlink, 'file'), (os.truncate, 'file', 0)]
    changes += [(os.chmod, 'file', 0), (os.utime, 'file'), (os.setxattr, 'file', 'user.a', b'')]
    equal([outcome(*change) for change in changes], ['EROFS'] * len(changes))
    equal(get('file'), b'readonly\n')


@case('staged')
def access_knows_a_read_only_filesystem_inside_the_source(at):
    equal(os.access('staged/readonly/file', os.W_OK), False)


@case('staged')
def equal_inode_numbers_on_two_filesystems_stay_two_files(at):
    first, second = 'staged/twin-a/file', 'staged/twin-b/file'
    equal(os.stat(at.source / first).st_ino, os.stat(at.source / second).st_ino)
    equal((get(first), get(second)), (b'twin-a\n', b'twin-b\n'))
    equal(os.path.samefile(first, second), False)
    fails('EXDEV', os.rename, first, second)
    fails('EXDEV', os.link, first, 'link')


@case('staged')
def statfs_describes_the_filesystem_of_the_file(at):
    fields = 'f_bsize', 'f_frsize', 'f_blocks', 'f_files', 'f_namemax'
    for path in '.', 'staged/small', 'staged/twin-a/file':
        here, there = os.statvfs(path), os.statvfs(at.source / path)
        equal([getattr(here, field) for field in fields], [getattr(there, field) for field in fields])
    equal(os.statvfs('staged/twin-a').f_bavail, os.statvfs(at.source / 'staged/twin-a').f_bavail)


@case()
def statfs_gives_the_type_of_the_source(at):
    def type_of(path):
        buffer = (ctypes.c_long * 32)()
        call('statfs', path, buffer)
        return hex(buffer[0])

    equal(type_of('.'), type_of(at.source))


@case('staged')
def inode_numbers_are_stable(at):
    def numbers():
        return [os.stat(f'staged/{name}/file').st_ino for name in ('twin-a', 'twin-b')]

    before = numbers()
    os.rename(at.source / 'staged', at.source / 'away')
    fails('ENOENT', os.stat, 'staged')
    os.rename(at.source / 'away', at.source / 'staged')
    equal(numbers(), before)
