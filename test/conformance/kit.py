"""What cases are written with. A case starts in a fresh directory of its own, as a process of its own."""
import errno
import os
import pickle
import time
import traceback
from dataclasses import dataclass
from pathlib import Path

CASES = {}


@dataclass
class Place:
    """A directory under test and the one behind it. Where nothing is mounted they are the same."""

    directory: Path
    source: Path
    # The same directory through a second client, on a network filesystem.
    other: Path | None = None


def case(*needs):
    """Registers a case. It may need 'root', 'others' (other users can enter), 'staged' (see staged.sh) or 'network'
    (a second client)."""

    def register(function):
        group = function.__module__.split('.')[-1]
        CASES[f'{group}: {function.__name__}'.replace('_', ' ')] = (function, needs)
        return function

    return register


def equal(actual, expected):
    assert actual == expected, f'got {actual!r:.400}, expected {expected!r:.400}'


def outcome(call, *args, **options):
    """What the call returns, or the name of its errno."""
    try:
        return call(*args, **options)
    except OSError as error:
        return errno.errorcode[error.errno]


def fails(name, call, *args, **options):
    equal(outcome(call, *args, **options), errno.errorcode[getattr(errno, name)])


def like_source(at, observe):
    """For results that depend on the filesystem: `observe` sees the same here as in a directory of the source."""
    os.mkdir(at.source / 'reference')
    os.chdir(at.source / 'reference')
    expected = observe()
    os.chdir(at.directory)
    equal(observe(), expected)


def until(what, probe, seconds=20):
    deadline = time.monotonic() + seconds
    while not probe():
        assert time.monotonic() < deadline, f'gave up waiting for {what}'
        time.sleep(0.002)


def put(path, data=b'', mode=0o644):
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode)
    equal(os.write(descriptor, data), len(data))
    os.close(descriptor)


def get(path):
    with open(path, 'rb') as file:
        return file.read()


def create(path, data=b'', flags=0):
    """A descriptor for reading and writing, at the start of a file that holds `data`."""
    put(path, data)
    return os.open(path, os.O_RDWR | flags)


def mode_of(path):
    return os.stat(path).st_mode & 0o7777


class Child:
    """Runs a function in a forked process."""

    def __init__(self, function, *args):
        reader, writer = os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                message = (True, function(*args))
            except BaseException:
                message = (False, traceback.format_exc())
            with os.fdopen(writer, 'wb') as pipe:
                pickle.dump(message, pipe)
            os._exit(0)
        os.close(writer)
        self.pipe = os.fdopen(reader, 'rb')

    def result(self):
        with self.pipe:
            succeeded, value = pickle.load(self.pipe)
        os.waitpid(self.pid, 0)
        assert succeeded, value
        return value

    def sleeps(self):
        return get(f'/proc/{self.pid}/stat').rpartition(b')')[2].split()[0] in b'SD'


def elsewhere(function, *args):
    return Child(function, *args).result()


def together(function, count):
    """The results of `function(0)` to `function(count - 1)`, run at once."""
    return [child.result() for child in [Child(function, index) for index in range(count)]]


class Signal:
    """Lets one process wait for another."""

    def __init__(self):
        self.reader, self.writer = os.pipe()

    def send(self):
        os.write(self.writer, b'.')

    def wait(self):
        os.read(self.reader, 1)


def become(uid, gid=None, groups=()):
    os.setgroups(groups)
    os.setgid(uid if gid is None else gid)
    os.setuid(uid)


def as_user(uid, call, *args, groups=()):
    """The outcome of a call that another user makes."""

    def attempt():
        become(uid, groups=groups)
        return outcome(call, *args)

    return elsewhere(attempt)
