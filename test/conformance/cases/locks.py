"""flock, POSIX and open file description (OFD) locks."""
import fcntl
import os
import signal
import threading
from fcntl import F_OFD_SETLK, F_RDLCK, F_SETLKW, F_UNLCK, F_WRLCK, LOCK_EX, LOCK_NB, LOCK_SH, LOCK_UN

from kit import Child, Signal, case, create, elsewhere, equal, fails, get, outcome, put, together, until
from syscalls import call, lock, lock_in_the_way

TRY = {
    'flock': lambda descriptor: call('flock', descriptor, LOCK_EX | LOCK_NB),
    'posix': lambda descriptor: lock(descriptor, F_WRLCK),
    'ofd': lambda descriptor: lock(descriptor, F_WRLCK, command=F_OFD_SETLK),
}
WAIT = {
    'flock': lambda descriptor: call('flock', descriptor, LOCK_EX),
    'posix': lambda descriptor: lock(descriptor, F_WRLCK, command=F_SETLKW),
}


def is_free(path, kind='posix'):
    return elsewhere(lambda: outcome(TRY[kind], os.open(path, os.O_RDWR))) == 0


def holder_seen_from(path, *span):
    return elsewhere(lambda: lock_in_the_way(os.open(path, os.O_RDWR), *span))


def waiter(kind, inherited, then=lambda descriptor: None):
    """A process that is waiting for the lock on `f`."""
    ready = Signal()

    def wait():
        os.close(inherited)
        signal.signal(signal.SIGUSR1, lambda *_: None)
        descriptor = os.open('f', os.O_RDWR)
        ready.send()
        return outcome(WAIT[kind], descriptor) or then(descriptor)

    child = Child(wait)
    ready.wait()
    until('the waiter to block', child.sleeps)
    return child


@case()
def locks_exclude_other_processes(at):
    for kind in TRY:
        descriptor = create(kind)
        TRY[kind](descriptor)
        equal((kind, is_free(kind, kind)), (kind, False))
        os.close(descriptor)
        until(f'the {kind} lock to go', lambda: is_free(kind, kind), seconds=5)


@case()
def locks_exclude_the_source_and_the_reverse(at):
    for kind in TRY:
        for holder, other in (at.directory, at.source), (at.source, at.directory):
            descriptor = create(holder / kind)
            TRY[kind](descriptor)
            equal((kind, is_free(other / kind, kind)), (kind, False))
            os.close(descriptor)
            until(f'the {kind} lock to go', lambda: is_free(other / kind, kind), seconds=5)


@case()
def a_lock_is_free_as_soon_as_close_returns(at):
    def relock(index):
        for kind in list(TRY) * 100:
            descriptor = os.open(str(index), os.O_RDWR | os.O_CREAT)
            equal((kind, outcome(TRY[kind], descriptor)), (kind, 0))
            os.close(descriptor)

    together(relock, 4)


@case()
def locks_hold_across_hard_links(at):
    descriptor = create('f')
    os.link('f', 'g')
    for kind in 'flock', 'posix':
        TRY[kind](descriptor)
        equal(is_free('g', kind), False)


@case()
def flock_is_shared_upgraded_and_inherited(at):
    first, second = create('f'), os.open('f', os.O_RDONLY)
    fcntl.flock(first, LOCK_SH)
    fcntl.flock(second, LOCK_SH)
    fails('EAGAIN', TRY['flock'], second)
    fcntl.flock(first, LOCK_UN)
    TRY['flock'](second)
    os.close(os.dup(second))
    equal((is_free('f', 'flock'), is_free('f', 'posix')), (False, True))
    elsewhere(fcntl.flock, second, LOCK_UN)
    equal(is_free('f', 'flock'), True)


@case()
def flock_works_on_a_directory(at):
    TRY['flock'](os.open('.', os.O_RDONLY))
    fails('EAGAIN', TRY['flock'], os.open('.', os.O_RDONLY))


@case()
def flock_on_a_directory_excludes_the_source(at):
    TRY['flock'](os.open('.', os.O_RDONLY))
    fails('EAGAIN', TRY['flock'], os.open(at.source, os.O_RDONLY))


@case()
def POSIX_locks_belong_to_the_process(at):
    first, second = create('f'), os.open('f', os.O_RDWR)
    lock(first, F_WRLCK)
    equal((lock(second, F_WRLCK), lock_in_the_way(second)), (0, None))
    thread = threading.Thread(target=lock, args=(second, F_UNLCK, 0, 10))
    thread.start()
    thread.join()
    equal(holder_seen_from('f')[:3], (F_WRLCK, 10, 0))
    equal(elsewhere(outcome, lock, first, F_WRLCK), 'EAGAIN')
    equal(is_free('f'), False)
    os.close(os.open('f', os.O_RDONLY))
    equal(is_free('f'), True)


@case()
def POSIX_locks_mix_read_only_and_write_only_descriptors(at):
    put('f')
    reader, writer = os.open('f', os.O_RDONLY), os.open('f', os.O_WRONLY)
    fails('EBADF', lock, reader, F_WRLCK)
    lock(reader, F_RDLCK, 0, 10)
    lock(writer, F_WRLCK, 5, 10)
    equal([holder_seen_from('f', start, 1)[:3] for start in (0, 5)], [(F_RDLCK, 0, 5), (F_WRLCK, 5, 10)])


@case()
def POSIX_locks_need_no_rights_beyond_the_descriptor(at):
    descriptor = create('f')
    os.chmod('f', 0)
    os.unlink('f')
    lock(descriptor, F_WRLCK)
    equal(elsewhere(outcome, lock, descriptor, F_WRLCK), 'EAGAIN')


@case()
def ranges_split_merge_and_reach_far(at):
    descriptor = create('f')
    lock(descriptor, F_WRLCK, 0, 50)
    lock(descriptor, F_WRLCK, 50, 50)
    lock(descriptor, F_UNLCK, 10, 10)
    far = (1 << 62) + 1
    lock(descriptor, F_RDLCK, far, 3)
    seen = [holder_seen_from('f', start, 1) for start in (0, 15, 99, far - 1, far)]
    equal([row and row[:3] for row in seen], [(F_WRLCK, 0, 10), None, (F_WRLCK, 20, 80), None, (F_RDLCK, far, 3)])


@case()
def F_GETLK_names_the_holder(at):
    lock(create('f'), F_WRLCK, 3, 4)
    equal(holder_seen_from('f'), (F_WRLCK, 3, 4, os.getpid()))


@case()
def F_GETLK_names_a_holder_on_the_source(at):
    lock(create(at.source / 'f'), F_RDLCK, 3, 4)
    equal(holder_seen_from('f'), (F_RDLCK, 3, 4, os.getpid()))


@case()
def OFD_locks_belong_to_the_open_file(at):
    first, second = create('f'), os.open('f', os.O_RDWR)
    TRY['ofd'](first)
    fails('EAGAIN', TRY['ofd'], second)
    fails('EAGAIN', TRY['posix'], first)
    equal(lock_in_the_way(second, command=fcntl.F_OFD_GETLK)[:3], (F_WRLCK, 0, 0))
    os.close(second)
    os.close(os.dup(first))
    equal((is_free('f', 'ofd'), elsewhere(TRY['ofd'], first)), (False, 0))


@case()
def a_deadlock_is_refused(at):
    put('f')
    locked = [Signal(), Signal()]

    def cross(index):
        descriptor = os.open('f', os.O_RDWR)
        lock(descriptor, F_WRLCK, index, 1)
        locked[index].send()
        locked[1 - index].wait()
        signal.signal(signal.SIGALRM, lambda *_: None)
        signal.alarm(3)
        return outcome(lock, descriptor, F_WRLCK, 1 - index, 1, F_SETLKW)

    equal(set(together(cross, 2)), {0, 'EDEADLOCK'})


@case()
def a_killed_waiter_goes_and_a_killed_holder_lets_go(at):
    for kind in WAIT:
        descriptor, holding = create('f'), Signal()
        WAIT[kind](descriptor)
        doomed, heir = waiter(kind, descriptor), waiter(kind, descriptor, lambda _: (holding.send(), signal.pause()))
        os.kill(doomed.pid, signal.SIGKILL)
        os.waitpid(doomed.pid, 0)
        os.close(descriptor)
        holding.wait()
        os.kill(heir.pid, signal.SIGKILL)
        os.waitpid(heir.pid, 0)
        until(f'the {kind} lock to go', lambda: is_free('f', kind), seconds=5)


@case()
def a_waiter_wakes_when_the_source_unlocks(at):
    for kind in WAIT:
        descriptor = create(at.source / 'f')
        WAIT[kind](descriptor)
        child = waiter(kind, descriptor, lambda own: os.read(own, 9))
        os.write(descriptor, b'last')
        os.close(descriptor)
        equal(child.result(), b'last')


def crowd(kind, size):
    def count(descriptor):
        os.pwrite(descriptor, b'%03d' % (int(os.pread(descriptor, 3, 0)) + 1), 0)

    descriptor = create('f', b'000')
    WAIT[kind](descriptor)
    interrupted, *rest = [waiter(kind, descriptor, count) for _ in range(size)]
    put('other', b'goes on')
    equal(get('other'), b'goes on')
    os.kill(interrupted.pid, signal.SIGUSR1)
    equal(interrupted.result(), 'EINTR')
    equal(os.pread(descriptor, 3, 0), b'000')
    os.close(descriptor)
    equal({child.result() for child in rest}, {None})
    equal(int(get('f')), size - 1)


@case()
def fifty_wait_for_flock_and_one_is_interrupted(at):
    crowd('flock', 50)


@case()
def more_wait_for_a_POSIX_lock_than_the_agent_has_threads(at):
    crowd('posix', 80)


def break_a_lease(side):
    put('f')
    descriptor = os.open('f', os.O_RDONLY)
    signal.signal(signal.SIGIO, signal.SIG_IGN)
    fcntl.fcntl(descriptor, fcntl.F_SETLEASE, F_RDLCK)
    equal(elsewhere(outcome, os.open, side / 'f', os.O_WRONLY | os.O_NONBLOCK), 'EAGAIN')


@case()
def a_lease_is_broken_by_an_open(at):
    break_a_lease(at.directory)


@case()
def a_lease_is_broken_by_an_open_on_the_source(at):
    break_a_lease(at.source)
