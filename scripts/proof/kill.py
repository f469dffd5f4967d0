#!/usr/bin/python3 -B
"""Kills the agent at a random moment of a write load, again and again, on one mount point.

Every writer must get an error and end, and every byte that it was told was written must be in the source.
Each round starts on the stale mount that the last one left."""
import errno
import mmap
import multiprocessing
import os
import random
import time
from collections import Counter

from agent import Agent, parser_for

KINDS = ['write', 'append', 'replace', 'map']
# The kernel fails requests in flight with ECONNABORTED and later ones with ENOTCONN. One that it was just
# copying to the dying agent gets EIO.
EXPECTED_ERRORS = {'ECONNABORTED', 'ENOTCONN', 'EIO'}
SIGBUS_EXIT = -7


def record(seed, index):
    dice = random.Random(f'{seed} {index}')
    return dice.randbytes(dice.choice([1, 100, 4096, 5000, 70_000, 1_100_000]))


def write_record(kind, path, descriptor, offset, data):
    if kind == 'replace':
        with open(f'{path}.new', 'wb') as file:
            file.write(data)
        os.rename(f'{path}.new', f'{path}.{offset}')
    elif kind == 'map':
        os.ftruncate(descriptor, offset + len(data))
        start = offset - offset % mmap.PAGESIZE
        with mmap.mmap(descriptor, offset + len(data) - start, offset=start) as view:
            view[offset - start :] = data
            view.flush()
    else:
        return os.write(descriptor, data)
    return len(data)


def write(kind, path, seed, acknowledged, error_number):
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | (os.O_APPEND if kind == 'append' else 0))
        for index in range(1 << 30):
            data = record(seed, index)
            while data:
                written = write_record(kind, path, descriptor, acknowledged.value, data)
                acknowledged.value += written
                data = data[written:]
    except OSError as error:
        error_number.value = error.errno


def verify(kind, path, seed, acknowledged):
    offset = index = 0
    while offset < acknowledged:
        data = record(seed, index)[: acknowledged - offset]
        with open(f'{path}.{offset}' if kind == 'replace' else path, 'rb') as file:
            file.seek(0 if kind == 'replace' else offset)
            assert file.read(len(data)) == data, f'{seed}: bytes from {offset} of {acknowledged} are lost'
        offset, index = offset + len(data), index + 1


def play_round(agent, number, errors):
    """Gives the bytes verified, and the seconds from the kill until the last writer had ended."""
    agent.start()
    writers = {}
    for kind in KINDS:
        shared = multiprocessing.RawValue('q'), multiprocessing.RawValue('i')
        arguments = (kind, agent.directory / kind, f'round {number} {kind}', *shared)
        writers[kind] = multiprocessing.Process(target=write, args=arguments, daemon=True), *shared
        writers[kind][0].start()
    deadline = time.monotonic() + 60
    while not all(acknowledged.value for _, acknowledged, _ in writers.values()):
        assert time.monotonic() < deadline, 'the writers made no progress'
        time.sleep(0.001)
    time.sleep(random.Random(f'{options.seed} {number}').uniform(0, 0.25))
    killed_at = time.monotonic()
    agent.kill()
    for kind, (process, _, error_number) in writers.items():
        process.join(30)
        assert process.exitcode is not None, f'round {number}: the {kind} writer hangs'
        error = 'SIGBUS' if process.exitcode == SIGBUS_EXIT else errno.errorcode.get(error_number.value)
        assert error in EXPECTED_ERRORS or (kind == 'map' and error == 'SIGBUS'), f'{kind} got {error}'
        errors[error] += 1
    seconds = time.monotonic() - killed_at
    for kind, (_, acknowledged, _) in writers.items():
        verify(kind, agent.source / kind, f'round {number} {kind}', acknowledged.value)
    for path in agent.source.iterdir():
        path.unlink()
    return sum(acknowledged.value for _, acknowledged, _ in writers.values()), seconds


parser = parser_for(__doc__)
parser.add_argument('--rounds', type=int, default=100)
parser.add_argument('--seed', type=int, default=1)
options = parser.parse_args()
with Agent(options) as agent:
    errors = Counter()
    sizes, delays = zip(*[play_round(agent, number, errors) for number in range(options.rounds)])
print(f'{options.rounds} rounds, {sum(sizes):,} acknowledged bytes verified, none lost')
print(f'the slowest writer ended {max(delays) * 1000:.0f} ms after the kill; errors: {dict(errors)}')
