"""Reading, writing and shaping a file's contents."""
import os
import random
import resource
import select
import signal

from kit import case, create, equal, fails, get, like_source, outcome, put, together
from syscalls import COLLAPSE_RANGE, KEEP_SIZE, PUNCH_HOLE, ZERO_RANGE, call, fallocate

MIB = 1 << 20


@case()
def every_size_and_alignment_comes_back(at):
    descriptor = create('f')
    for size in 0, 1, 4095, 4096, 4097, 131073, MIB - 1, MIB, MIB + 1, 3 * MIB + 7:
        data = random.Random(size).randbytes(size)
        equal(os.pwrite(descriptor, data, 13), size)
        assert os.pread(descriptor, size, 13) == data, size
        assert get(at.source / 'f')[13:] == data, size


@case()
def reads_stop_at_the_end_and_gaps_are_zeros(at):
    descriptor = create('f', b'abc')
    equal([os.pread(descriptor, 9, offset) for offset in (1, 3, 1 << 40)], [b'bc', b'', b''])
    os.pwrite(descriptor, b'z', 9000)
    equal(get('f'), b'abc' + bytes(8997) + b'z')
    equal(os.lseek(descriptor, -1, os.SEEK_END), 9000)


@case()
def vectors_are_gathered_and_scattered(at):
    descriptor = create('f')
    parts = [bytes([n % 256]) * n for n in range(1000)]
    equal(os.writev(descriptor, parts), 499500)
    back = [bytearray(n) for n in range(1000)]
    equal(os.preadv(descriptor, back, 0), 499500)
    assert back == parts


@case()
def pwritev2_takes_its_flags(at):
    descriptor = create('f', b'abc')
    for flag in os.RWF_APPEND, os.RWF_DSYNC, os.RWF_SYNC:
        os.pwritev(descriptor, [b'x'], 0, flag)
    equal(get(at.source / 'f'), b'xbcx')


@case()
def offsets_pass_4_GiB(at):
    descriptor = create('f')
    for offset in (1 << 31) - 2, (1 << 32) - 2, (1 << 32) + (1 << 31) + 5, 1 << 40:
        os.pwrite(descriptor, b'mark', offset)
        equal((os.pread(descriptor, 9, offset), os.stat('f').st_size), (b'mark', offset + 4))
        equal(os.pread(os.open(at.source / 'f', os.O_RDONLY), 9, offset), b'mark')
    for size in (1 << 33) + (1 << 31) + 1, (1 << 32) - 1:
        os.truncate('f', size)
        equal(os.stat(at.source / 'f').st_size, size)


@case()
def offsets_past_2_to_the_53_are_exact_or_refused(at):
    def observe():
        descriptor = create('f')
        results = outcome(os.pwrite, descriptor, b'x', (1 << 53) + 1), outcome(os.ftruncate, descriptor, (1 << 62) + 1)
        return results, os.stat('f').st_size

    like_source(at, observe)


@case()
def truncation_drops_the_tail_for_good(at):
    descriptor = create('f', b'x' * 9000)
    get('f')
    os.truncate('f', 5)
    os.ftruncate(descriptor, 9000)
    equal(get('f'), b'xxxxx' + bytes(8995))
    fails('EISDIR', os.truncate, '.', 0)


@case()
def the_file_size_limit_applies(at):
    descriptor = create('f')
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
    equal(os.write(descriptor, bytes(200)), 100)
    fails('EFBIG', os.write, descriptor, b'x')
    fails('EFBIG', os.ftruncate, descriptor, 200)


@case()
def fallocate_reserves_space(at):
    descriptor = create('f')
    fallocate(descriptor, 0, 0, MIB)
    fallocate(descriptor, KEEP_SIZE, MIB, MIB)
    status = os.fstat(descriptor)
    equal((status.st_size, status.st_blocks * 512 >= 2 * MIB), (MIB, True))


@case()
def posix_fallocate_extends_a_file(at):
    os.posix_fallocate(create('f', b'abc'), 0, 20000)
    equal(get(at.source / 'f'), b'abc' + bytes(19997))


def after_fallocate(mode):
    descriptor = create('f', b'x' * 16384)
    get('f')
    return outcome(fallocate, descriptor, mode, 4096, 4096), get('f').count(b'x'), os.stat('f').st_size


@case()
def fallocate_punches_a_hole(at):
    equal(after_fallocate(PUNCH_HOLE | KEEP_SIZE), (0, 12288, 16384))


@case()
def fallocate_zeroes_a_range(at):
    like_source(at, lambda: after_fallocate(ZERO_RANGE))


@case()
def fallocate_collapses_a_range(at):
    like_source(at, lambda: after_fallocate(COLLAPSE_RANGE))


@case()
def SEEK_HOLE_and_SEEK_DATA_find_the_gaps(at):
    descriptor = create('f', bytes(65536))
    os.pwrite(descriptor, b'x' * 65536, 1 << 33)
    equal(os.lseek(descriptor, 0, os.SEEK_HOLE), 65536)
    equal(os.lseek(descriptor, 65536, os.SEEK_DATA), 1 << 33)
    fails('ENXIO', os.lseek, descriptor, 1 << 34, os.SEEK_DATA)


@case()
def copy_file_range_copies(at):
    data = os.urandom(MIB + 5)
    source, target = create('from', data), create('to', b'y' * 9000)
    get('to')
    done = 0
    while copied := os.copy_file_range(source, target, 1 << 40, done + 1, done + 3):
        done += copied
    assert get('to') == get(at.source / 'to') == b'yyy' + data[1:]


@case()
def copy_file_range_crosses_the_edge_of_the_directory(at):
    equal(os.copy_file_range(create('from', b'data'), create(at.source / 'to'), 9), 4)


@case()
def links_and_renames_cross_the_edge_of_the_directory(at):
    put('f')
    os.link('f', at.source / 'linked')
    os.rename('f', at.source / 'renamed')


@case()
def sendfile_and_splice_move_data(at):
    source, target = create('from', b'0123456789'), create('to')
    equal(os.sendfile(target, source, 2, 3), 3)
    reader, writer = os.pipe()
    equal(os.splice(source, writer, 99, offset_src=7), 3)
    equal(os.splice(reader, target, 3), 3)
    equal(get(at.source / 'to'), b'234789')


@case()
def every_kind_of_sync_and_advice_succeeds(at):
    descriptor = create('f', b'data')
    for sync in os.fsync, os.fdatasync:
        sync(descriptor)
        sync(os.open('f', os.O_RDONLY))
        sync(os.open('.', os.O_RDONLY))
    call('sync_file_range', descriptor, 0, 4, 7)
    call('readahead', descriptor, 0, 4)
    for advice in os.POSIX_FADV_RANDOM, os.POSIX_FADV_WILLNEED, os.POSIX_FADV_DONTNEED:
        os.posix_fadvise(descriptor, 0, 0, advice)
    equal(os.read(descriptor, 9), b'data')


@case()
def a_file_is_always_ready_for_poll(at):
    descriptor = create('f')
    equal(select.select([descriptor], [descriptor], [], 0), ([descriptor], [descriptor], []))


@case()
def epoll_refuses_a_file(at):
    fails('EPERM', select.epoll().register, create('f'))


@case()
def processes_write_interleaved_parts_of_one_file(at):
    put('f')

    def write(rank):
        descriptor = os.open('f', os.O_WRONLY)
        for row in range(100):
            os.pwrite(descriptor, bytes([rank + 1]) * 1000, (row * 4 + rank) * 1000)

    together(write, 4)
    assert get('f') == get(at.source / 'f') == b''.join(bytes([rank + 1]) * 1000 for rank in range(4)) * 100


@case()
def a_storm_of_signals_fails_no_call(at):
    signal.signal(signal.SIGALRM, lambda *_: None)
    signal.setitimer(signal.ITIMER_REAL, 0.0002, 0.0002)
    for _ in range(100):
        descriptor = call('open', 'f', os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
        equal(call('write', descriptor, bytes(50000), 50000), 50000)
        call('close', descriptor)
        call('unlink', 'f')
    signal.setitimer(signal.ITIMER_REAL, 0)


@case()
def a_reader_follows_a_growing_log(at):
    reader, writer = create('log'), os.open('log', os.O_WRONLY | os.O_APPEND)
    for n in range(500):
        os.write(writer, b'line %d\n' % n)
        equal(os.read(reader, 99), b'line %d\n' % n)
