"""FIFOs, sockets, devices, ioctls and notifications."""
import fcntl
import os
import select
import socket
import stat
import struct
import termios

from kit import Child, case, create, equal, fails, get, like_source, outcome, put
from syscalls import call

GET_FLAGS, SET_FLAGS, GET_FSXATTR, FIEMAP = 0x80086601, 0x40086602, 0x801C581F, 0xC020660B
GET_GENERATION = 0x80087601
APPEND_ONLY, NO_DUMP = 0x20, 0x40
IN_CREATE = 0x100


def flags_of(descriptor):
    return struct.unpack_from('I', fcntl.ioctl(descriptor, GET_FLAGS, bytes(8)))[0]


def set_flags(descriptor, flags):
    fcntl.ioctl(descriptor, SET_FLAGS, struct.pack('Q', flags))


def listening(path):
    server = socket.socket(socket.AF_UNIX)
    server.bind(path)
    server.listen()
    return server


def is_notified(directory):
    descriptor = call('inotify_init')
    call('inotify_add_watch', descriptor, '.', IN_CREATE)
    put(directory / 'f')
    return bool(select.select([descriptor], [], [], 0)[0])


@case()
def a_FIFO_carries_data(at):
    os.mkfifo('fifo')
    fails('ENXIO', os.open, 'fifo', os.O_WRONLY | os.O_NONBLOCK)
    writer = Child(put, 'fifo', b'data')
    equal((get('fifo'), writer.result()), (b'data', None))
    assert stat.S_ISFIFO(os.stat(at.source / 'fifo').st_mode)


@case()
def a_FIFO_is_shared_with_the_source(at):
    os.mkfifo('fifo')
    reader = os.open(at.source / 'fifo', os.O_RDONLY | os.O_NONBLOCK)
    os.write(os.open('fifo', os.O_WRONLY | os.O_NONBLOCK), b'data')
    equal(os.read(reader, 9), b'data')


@case()
def a_socket_carries_data(at):
    server, client = listening('socket'), socket.socket(socket.AF_UNIX)
    client.connect('socket')
    client.send(b'data')
    equal(server.accept()[0].recv(9), b'data')
    fails('EADDRINUSE', listening, 'socket')
    assert stat.S_ISSOCK(os.stat(at.source / 'socket').st_mode)


@case()
def a_socket_is_shared_with_the_source(at):
    with listening('socket'):
        os.chdir(at.source)
        socket.socket(socket.AF_UNIX).connect('socket')


@case()
def mknod_makes_what_the_source_allows(at):
    def observe():
        for kind in stat.S_IFREG, stat.S_IFCHR, stat.S_IFBLK:
            name = str(kind)
            yield outcome(os.mknod, name, kind | 0o600, os.makedev(300, 70000)) or os.stat(name).st_rdev

    like_source(at, lambda: list(observe()))


@case('root')
def a_device_file_opens(at):
    def observe():
        os.mknod('zero', stat.S_IFCHR | 0o600, os.stat('/dev/zero').st_rdev)
        return outcome(lambda: os.read(os.open('zero', os.O_RDONLY), 2))

    like_source(at, observe)


@case()
def inode_flags_are_read_and_set(at):
    os.mkdir('d')
    for name, descriptor in ('f', create('f')), ('d', os.open('d', os.O_RDONLY)):
        behind = os.open(at.source / name, os.O_RDONLY)
        set_flags(descriptor, flags_of(descriptor) | NO_DUMP)
        equal((flags_of(descriptor), flags_of(behind) & NO_DUMP), (flags_of(behind), NO_DUMP))
        equal(fcntl.ioctl(descriptor, GET_FSXATTR, bytes(28))[:4], fcntl.ioctl(behind, GET_FSXATTR, bytes(28))[:4])


@case('root')
def an_append_only_file_takes_appends_alone(at):
    behind = create(at.source / 'f', b'one')
    before = flags_of(behind)
    set_flags(behind, before | APPEND_ONLY)
    try:
        os.write(os.open('f', os.O_WRONLY | os.O_APPEND), b'two')
        fails('EPERM', os.open, 'f', os.O_WRONLY)
        fails('EPERM', os.unlink, 'f')
        equal(get('f'), b'onetwo')
    finally:
        set_flags(behind, before)


@case()
def a_file_is_no_terminal_and_knows_what_is_left(at):
    descriptor = create('f', b'data')
    fails('ENOTTY', fcntl.ioctl, descriptor, termios.TCGETS, bytes(64))
    equal(struct.unpack('i', fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4))), (4,))


@case()
def FIEMAP_counts_extents(at):
    request = struct.pack('QQIIII', 0, 4096, 0, 0, 0, 0)
    like_source(at, lambda: outcome(fcntl.ioctl, create('f', b'data'), FIEMAP, request))


@case()
def an_ioctl_of_the_filesystem_itself_is_answered(at):
    put('f')
    here, there = [os.open(side / 'f', os.O_RDONLY) for side in (at.directory, at.source)]
    equal(outcome(fcntl.ioctl, here, GET_GENERATION, bytes(8)), outcome(fcntl.ioctl, there, GET_GENERATION, bytes(8)))


@case()
def inotify_reports_a_change(at):
    equal(is_notified(at.directory), True)


@case()
def inotify_reports_a_change_on_the_source(at):
    equal(is_notified(at.source), True)
