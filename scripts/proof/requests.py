"""Counts the requests that each kind of call sends to a file server: the table of findings/server-requests.ts.
Run it under test/support/network-fs/with or with-nfs. Files are made through the second client, so none is cached."""
import os
import random
import struct
import time
from pathlib import Path

ROOT = Path(os.environ['NETWORK_FS'])
CALLS = 200
NAMES = [str(number) for number in range(CALLS)]
LARGE_BYTES = 64 << 20


def requests():
    if (ROOT / 'control').exists():
        return struct.unpack('qq', (ROOT / 'control').read_bytes())[1]
    return int(Path('/proc/net/rpc/nfs').read_text().split('rpc ')[1].split()[0])


def use(name, flags, *steps):
    descriptor = os.open(name, flags)
    for step in steps:
        step(descriptor)
    os.close(descriptor)


def read(descriptor):
    os.read(descriptor, 4096)


def write(descriptor):
    os.write(descriptor, bytes(100))


def each(call, names=NAMES):
    return lambda: [call(name) for name in names]


def scattered(transfer):
    pages = random.Random(1).sample(range(LARGE_BYTES // 4096), CALLS)
    return [lambda descriptor, page=page: transfer(descriptor, page * 4096) for page in pages]


def make_small(directory):
    for name in NAMES:
        (directory / name).write_bytes(bytes(100))


def make_one(directory):
    (directory / '0').write_bytes(bytes(100))


def make_large(directory):
    (directory / '0').write_bytes(bytes(LARGE_BYTES))


def make_directories(directory):
    for name in NAMES:
        (directory / name).mkdir()


SAME = ['0'] * CALLS
WRITING = os.O_WRONLY | os.O_CREAT
# Each kind: what makes its input, and what makes CALLS calls of it.
KINDS = {
    'newFile': (None, each(lambda name: use(name, WRITING | os.O_TRUNC, write))),
    'rewrite': (make_one, each(lambda name: use(name, WRITING | os.O_APPEND, write), SAME)),
    'firstRead': (make_small, each(lambda name: use(name, os.O_RDONLY, read))),
    'reread': (make_one, each(lambda name: use(name, os.O_RDONLY, read), SAME)),
    'firstStat': (make_small, each(os.stat)),
    'repeatedStat': (make_one, each(os.stat, SAME)),
    'firstMiss': (None, each(os.path.exists)),
    'repeatedMiss': (None, each(os.path.exists, SAME)),
    'listing': (make_directories, each(os.listdir)),
    'attributeChange': (make_one, each(lambda name: os.utime(name, (time.time(), 1)), SAME)),
    'nameChange': (None, each(lambda name: os.rmdir('d') if int(name) % 2 else os.mkdir('d'))),
    'fsync': (None, lambda: use('0', WRITING, *[write, os.fsync] * CALLS)),
    'scatteredRead': (make_large, lambda: use('0', os.O_RDONLY, *scattered(lambda fd, at: os.pread(fd, 4096, at)))),
    'scatteredWrite': (make_large, lambda: use('0', WRITING, *scattered(lambda fd, at: os.pwrite(fd, bytes(4096), at)))),
    'smallWrite': (None, lambda: use('0', WRITING, *[write] * CALLS)),
}

print('| call | requests | ms |\n|---|---|---|')
for kind, (prepare, calls) in KINDS.items():
    (ROOT / 'b' / kind).mkdir()
    if prepare:
        prepare(ROOT / 'b' / kind)
    os.chdir(ROOT / 'a' / kind)
    before, start = requests(), time.monotonic()
    calls()
    seconds = time.monotonic() - start
    # A client may send its last requests after the call has returned.
    time.sleep(0.1)
    print(f'| {kind} | {(requests() - before) / CALLS:.2f} | {1000 * seconds / CALLS:.2f} |', flush=True)
