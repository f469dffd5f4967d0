"""What a job on several nodes relies on. `at.other` is the same directory through another client of the file server."""
import fcntl
import os

from kit import Child, Signal, case, create, equal, fails, get, outcome, put, together, until


def on_either_client(at, index):
    return [at.directory, at.other][index % 2]


@case('network')
def the_other_client_reads_what_was_closed(at):
    for size in 1, 4096, 3 << 20:
        data = os.urandom(size)
        put(str(size), data)
        equal(get(at.other / str(size)), data)


@case('network')
def closing_one_of_two_descriptors_sends_the_data(at):
    descriptor = create('f')
    os.write(descriptor, b'data')
    os.close(os.dup(descriptor))
    equal(get(at.other / 'f'), b'data')


@case('network')
def the_other_client_reads_what_was_synced(at):
    descriptor = create('f')
    os.write(descriptor, b'data')
    os.fsync(descriptor)
    equal(get(at.other / 'f'), b'data')


@case('network')
def what_the_other_client_makes_rewrites_and_removes_is_seen(at):
    # A client may trust its cache for a second, so each change is waited for.
    fails('ENOENT', get, 'f')
    for data in b'one', b'two':
        put(at.other / 'f', data)
        until(data, lambda wanted=data: outcome(get, 'f') == wanted)
    os.unlink(at.other / 'f')
    until('the removal', lambda: not os.path.exists('f'))


@case('network')
def a_file_that_the_other_client_replaces_is_new_by_name(at):
    put('f', b'old')
    equal(get('f'), b'old')
    put(at.other / 'new', b'newer')
    os.rename(at.other / 'new', at.other / 'f')
    until('the new file', lambda: outcome(get, 'f') == b'newer')


@case('network')
def a_reader_follows_the_log_of_the_other_client(at):
    descriptor = create('log')
    log = os.open(at.other / 'log', os.O_WRONLY | os.O_APPEND)
    for line in b'first\n', b'second\n':
        os.write(log, line)
        os.fsync(log)
        until(line, lambda wanted=line: os.read(descriptor, 99) == wanted)


@case('network')
def O_EXCL_and_mkdir_have_one_winner(at):
    def claim(index):
        directory = on_either_client(at, index)
        files = [n for n in range(20) if outcome(os.open, directory / f'f{n}', os.O_CREAT | os.O_EXCL) != 'EEXIST']
        return files + [n for n in range(20, 40) if outcome(os.mkdir, directory / f'd{n}') != 'EEXIST']

    equal(sorted(n for won in together(claim, 4) for n in won), list(range(40)))


@case('network')
def both_clients_write_parts_of_one_page(at):
    put('f', b'....')
    for index in range(4):
        descriptor = os.open(on_either_client(at, index) / 'f', os.O_RDWR)
        os.pread(descriptor, 4, 0)
        os.pwrite(descriptor, b'%d' % index, index)
        os.close(descriptor)
    until('every part', lambda: get('f') == get(at.other / 'f') == b'0123')


@case('network')
def locks_exclude_the_other_client_and_the_reverse(at):
    def attempt(take, path):
        return outcome(take, os.open(path, os.O_RDWR), fcntl.LOCK_EX | fcntl.LOCK_NB)

    for take in fcntl.flock, fcntl.lockf:
        for index in range(2):
            name = f'{take.__name__}{index}'
            take(create(on_either_client(at, index) / name), fcntl.LOCK_EX)
            equal(Child(attempt, take, on_either_client(at, index + 1) / name).result(), 'EAGAIN')


@case('network')
def a_waiter_wakes_when_the_other_client_unlocks(at):
    def wait(take, name, waiting):
        descriptor = os.open(name, os.O_RDWR)
        waiting.send()
        take(descriptor, fcntl.LOCK_EX)
        return get(f'{name}.result')

    for take in fcntl.flock, fcntl.lockf:
        name, waiting = take.__name__, Signal()
        held = create(at.other / name)
        take(held, fcntl.LOCK_EX)
        waiter = Child(wait, take, name, waiting)
        waiting.wait()
        put(at.other / f'{name}.result', b'done')
        take(held, fcntl.LOCK_UN)
        equal(waiter.result(), b'done')
