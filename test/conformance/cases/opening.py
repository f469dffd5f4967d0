"""The flags of open(2), one by one."""
import ctypes
import errno
import fcntl
import mmap
import os
import stat
from os import O_APPEND, O_CREAT, O_DIRECT, O_EXCL, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY

from kit import case, create, equal, fails, get, like_source, mode_of, outcome, put, together
from syscalls import AT_FDCWD, AT_SYMLINK_FOLLOW, call, write_asynchronously


def is_cached(path):
    """Whether the first page of a file is in the page cache."""
    with open(path, 'rb') as file, mmap.mmap(file.fileno(), 4096, mmap.MAP_PRIVATE) as view:
        resident = ctypes.create_string_buffer(1)
        call('mincore', ctypes.addressof(ctypes.c_char.from_buffer(view)), 4096, resident)
        return bool(resident.raw[0] & 1)


def aligned(data):
    buffer = mmap.mmap(-1, len(data))
    buffer.write(data)
    return buffer


@case()
def access_modes_are_enforced(at):
    put('f', b'data')
    fails('EBADF', os.write, os.open('f', O_RDONLY), b'x')
    fails('EBADF', os.read, os.open('f', O_WRONLY), 1)
    fails('EINVAL', os.ftruncate, os.open('f', O_RDONLY), 0)
    equal(os.read(os.open('f', O_RDONLY | O_CREAT), 9), b'data')
    equal(os.read(os.open('new', O_RDONLY | O_CREAT), 9), b'')


@case()
def O_CREAT_keeps_what_is_there_and_follows_a_dangling_link(at):
    put('f', b'data', 0o600)
    os.open('f', O_WRONLY | O_CREAT, 0o666)
    equal((get('f'), mode_of('f')), (b'data', 0o600))
    os.symlink('target', 'link')
    fails('EEXIST', os.open, 'link', O_WRONLY | O_CREAT | O_EXCL)
    put('link', b'through')
    equal(get(at.source / 'target'), b'through')


@case()
def O_CREAT_gives_a_writable_descriptor_whatever_the_mode(at):
    descriptor = os.open('f', O_RDWR | O_CREAT, 0)
    os.write(descriptor, b'data')
    os.ftruncate(descriptor, 3)
    os.fsync(descriptor)
    equal((os.pread(descriptor, 9, 0), mode_of('f')), (b'dat', 0))


@case()
def O_EXCL_has_one_winner_across_mount_and_source(at):
    def race(index):
        side = [at.directory, at.source][index % 2]
        return [n for n in range(100) if outcome(os.open, side / str(n), O_WRONLY | O_CREAT | O_EXCL) != 'EEXIST']

    equal(sorted(sum(together(race, 4), [])), list(range(100)))


@case()
def O_CREAT_without_O_EXCL_never_loses_a_race(at):
    def race(index):
        for n in range(100):
            descriptor = os.open([at.directory, at.source][index % 2] / str(n), O_WRONLY | O_CREAT)
            os.pwrite(descriptor, b'x', index)
            os.close(descriptor)

    together(race, 4)
    equal({get(at.source / str(n)) for n in range(100)}, {b'xxxx'})


@case()
def O_TRUNC_empties_the_file_and_moves_its_time(at):
    reader = create('f', b'data')
    equal(os.pread(reader, 9, 0), b'data')
    os.utime('f', (1, 1))
    os.open('f', O_WRONLY | O_TRUNC)
    equal((os.fstat(reader).st_size, os.pread(reader, 9, 0)), (0, b''))
    assert os.stat('f').st_mtime > 1


@case()
def O_APPEND_writes_at_the_end(at):
    descriptor = create('f', b'one', O_APPEND)
    os.write(descriptor, b'two')
    equal(os.lseek(descriptor, 0, os.SEEK_CUR), 6)
    os.pwrite(descriptor, b'three', 0)
    equal((os.pread(descriptor, 99, 0), get(at.source / 'f')), (b'onetwothree', b'onetwothree'))


@case()
def O_APPEND_can_be_set_and_cleared_with_F_SETFL(at):
    descriptor = create('f', b'12345', O_APPEND)
    fcntl.fcntl(descriptor, fcntl.F_SETFL, 0)
    os.pwrite(descriptor, b'a', 0)
    other = os.open('f', O_RDWR)
    fcntl.fcntl(other, fcntl.F_SETFL, O_APPEND)
    os.pwrite(other, b'z', 0)
    equal(get(at.source / 'f'), b'a2345z')


@case()
def O_APPEND_set_with_F_SETFL_respects_appends_on_the_source(at):
    descriptor = create('f', b'1')
    fcntl.fcntl(descriptor, fcntl.F_SETFL, O_APPEND)
    os.write(os.open(at.source / 'f', O_WRONLY | O_APPEND), b'2')
    os.write(descriptor, b'3')
    equal(get(at.source / 'f'), b'123')


@case()
def O_APPEND_given_at_creation_respects_appends_on_the_source(at):
    descriptor = os.open('f', O_WRONLY | O_CREAT | O_APPEND)
    os.write(descriptor, b'1')
    os.write(os.open(at.source / 'f', O_WRONLY | O_APPEND), b'2')
    os.write(descriptor, b'3')
    equal((get(at.source / 'f'), get('f')), (b'123', b'123'))


@case()
def O_DIRECT_is_direct_underneath(at):
    descriptor = create('f', flags=O_DIRECT)
    data = os.urandom(2 << 20)
    equal(os.write(descriptor, aligned(data)), len(data))
    back = aligned(bytes(len(data)))
    equal(os.preadv(descriptor, [back], 0), len(data))
    assert back[:] == data
    os.mkdir(at.source / 'reference')
    os.write(create(at.source / 'reference/f', flags=O_DIRECT), aligned(data))
    equal(is_cached(at.source / 'f'), is_cached(at.source / 'reference/f'))


@case()
def O_DIRECT_reads_a_short_last_block(at):
    equal(os.preadv(create('f', bytes(5000), O_DIRECT), [aligned(bytes(8192))], 0), 5000)


@case()
def O_DIRECT_refuses_an_unaligned_offset(at):
    like_source(at, lambda: outcome(os.pwrite, create('f', flags=O_DIRECT), aligned(bytes(4096)), 1))


@case()
def a_failed_O_DIRECT_write_leaves_what_the_source_side_wrote(at):
    for name, write in ('async', write_asynchronously), ('sync', os.pwrite):
        descriptor = create(name, flags=O_DIRECT)
        put(at.source / name, b'x' * 9000)
        assert outcome(write, descriptor, aligned(bytes(4096)), 1) in ('EINVAL', -errno.EINVAL)
        equal((name, len(get(at.source / name)), get(name).count(b'x')), (name, 9000, 9000))
        os.ftruncate(descriptor, 0)
        equal(get(at.source / name), b'')


@case()
def O_DIRECT_can_be_cleared_for_the_last_block(at):
    descriptor = create('f', flags=O_DIRECT)
    os.write(descriptor, aligned(bytes(4096)))
    fcntl.fcntl(descriptor, fcntl.F_SETFL, 0)
    os.write(descriptor, b'tail')
    equal((os.pread(descriptor, 9, 4097), get(at.source / 'f')), (b'ail', bytes(4096) + b'tail'))


@case()
def O_NOATIME_leaves_the_access_time(at):
    put('f', b'data')
    os.utime('f', (1, 2))
    equal(os.read(os.open('f', O_RDONLY | os.O_NOATIME), 9), b'data')
    equal(os.stat(at.source / 'f').st_atime, 1)


@case()
def O_SYNC_O_DSYNC_and_O_NONBLOCK_are_kept(at):
    for flag in os.O_SYNC, os.O_DSYNC, os.O_NONBLOCK:
        descriptor = create('f', flags=flag | os.O_NOCTTY)
        os.write(descriptor, b'data')
        equal((fcntl.fcntl(descriptor, fcntl.F_GETFL) & flag, get(at.source / 'f')), (flag, b'data'))


@case()
def O_DIRECTORY_and_O_NOFOLLOW_refuse_the_wrong_type(at):
    put('f')
    os.symlink('f', 'link')
    fails('ENOTDIR', os.open, 'f', os.O_DIRECTORY)
    fails('ELOOP', os.open, 'link', os.O_NOFOLLOW)
    fails('EISDIR', os.open, '.', O_WRONLY)
    equal(os.read(os.open('f', os.O_NOFOLLOW), 1), b'')


@case()
def O_PATH_follows_a_renamed_file(at):
    put('f', b'data')
    os.symlink('nowhere', 'link')
    file, link = os.open('f', os.O_PATH), os.open('link', os.O_PATH | os.O_NOFOLLOW)
    os.rename('f', 'g')
    fails('EBADF', os.read, file, 1)
    equal((os.fstat(file).st_size, get(f'/proc/self/fd/{file}')), (4, b'data'))
    equal(os.readlink('', dir_fd=link), 'nowhere')


@case()
def O_PATH_outlives_the_last_name(at):
    put('f', b'data')
    descriptor = os.open('f', os.O_PATH)
    os.unlink('f')
    equal((os.fstat(descriptor).st_nlink, get(f'/proc/self/fd/{descriptor}')), (0, b'data'))


@case()
def O_TMPFILE_has_no_name_until_it_is_linked(at):
    descriptor = os.open('.', os.O_TMPFILE | O_RDWR, 0o666)
    os.write(descriptor, b'data')
    status = os.fstat(descriptor)
    equal((status.st_mode, status.st_nlink, os.listdir(at.source)), (stat.S_IFREG | 0o644, 0, []))
    call('linkat', AT_FDCWD, f'/proc/self/fd/{descriptor}', AT_FDCWD, 'f', AT_SYMLINK_FOLLOW)
    os.close(descriptor)
    equal((get('f'), os.stat('f').st_nlink), (b'data', 1))
    sealed = os.open('.', os.O_TMPFILE | O_RDWR | O_EXCL)
    fails('ENOENT', call, 'linkat', AT_FDCWD, f'/proc/self/fd/{sealed}', AT_FDCWD, 'g', AT_SYMLINK_FOLLOW)


@case()
def hundreds_of_files_stay_open_at_once(at):
    descriptors = [create(str(n), b'%d' % n) for n in range(400)]
    equal([int(os.read(descriptor, 9)) for descriptor in descriptors], list(range(400)))
