"""For each finding, a program that has the fault and its mended twin.

Usage: workloads.py prepare | NAME | NAME-mended, in the directory to work in.
"""
import os
import random
import subprocess
import sys

KIB, MIB = 1024, 1024 * 1024
INPUT_BYTES = 16 * MIB
NAMES = [f'many/{index}' for index in range(100)]


def prepare():
    with open('input', 'wb') as file:
        file.write(bytes(INPUT_BYTES))
    os.mkdir('many')
    for name in NAMES:
        open(name, 'wb').close()


def read(size, offsets, path='input'):
    fd = os.open(path, os.O_RDONLY)
    for offset in offsets:
        assert len(os.pread(fd, size, offset)) == size
    os.close(fd)


def write(size, offsets, path='output', sync=False):
    fd = os.open(path, os.O_WRONLY | os.O_CREAT)
    for offset in offsets:
        os.pwrite(fd, bytes(size), offset)
        if sync:
            os.fsync(fd)
    os.close(fd)


def steps(size, count, start=0):
    return range(start, start + size * count, size)


def in_order(offsets, mended):
    return offsets if mended else random.Random(1).sample(offsets, len(offsets))


def ranks(name, mended):
    """Starts four copies of this workload as MPI would, and returns the rank inside each."""
    if 'PMI_RANK' in os.environ:
        return [int(os.environ['PMI_RANK'])]
    argv = [sys.executable, '-S', __file__, name + '-mended' * mended]
    children = [subprocess.Popen(argv, env={**os.environ, 'PMI_RANK': str(rank)}) for rank in range(4)]
    assert not any(child.wait() for child in children)
    return []


def small_reads(mended):
    size = MIB if mended else 512
    read(size, steps(size, 2 * MIB // size))


def small_writes(mended):
    with open('output', 'w') as file:
        lines = [f'step {step}\n' for step in range(3000)]
        for line in [''.join(lines)] if mended else lines:
            file.write(line)
            file.flush()


def random_reads(mended):
    read(64 * KIB, in_order(steps(64 * KIB, 256), mended))


def random_writes(mended):
    write(64 * KIB, in_order(steps(64 * KIB, 256), mended))


def reverse_reads(mended):
    read(64 * KIB, steps(64 * KIB, 256)[:: 1 if mended else -1])


def misaligned(mended):
    header = 4096 if mended else 100
    write(header, [0])
    write(64 * KIB, steps(64 * KIB, 256, header))


def re_reads(mended):
    for _ in range(1 if mended else 10):
        read(MIB, steps(MIB, 16))


def re_writes(mended):
    for _ in range(1 if mended else 10):
        write(MIB, steps(MIB, 4))


def metadata_heavy(mended):
    for _ in range(1 if mended else 30):
        assert sum(os.stat(name).st_size for name in NAMES) == 0


def failed_lookups(mended):
    search = ['many'] if mended else [f'lib{index}' for index in range(5)] + ['many']
    for index in range(100):
        assert any(os.path.exists(f'{directory}/{index}') for directory in search)


def many_small_files(mended):
    if mended:
        return write(600 * KIB, [0])
    for index in range(600):
        write(KIB, [0], f'sample-{index}')


def reopen_churn(mended):
    if mended:
        return write(64 * KIB, steps(64 * KIB, 250))
    for offset in steps(64 * KIB, 250):
        write(64 * KIB, [offset])


def frequent_fsync(mended):
    write(64 * KIB, steps(64 * KIB, 59), sync=not mended)
    write(64 * KIB, [59 * 64 * KIB], sync=True)


def shared_file_writes(mended):
    for rank in ranks('shared-file-writes', mended):
        if mended:
            write(64 * KIB, steps(64 * KIB, 64), f'output-{rank}')
        else:
            write(64 * KIB, steps(256 * KIB, 64, rank * 64 * KIB))


def rank_imbalance(mended):
    for rank in ranks('rank-imbalance', mended):
        write(MIB, steps(MIB, 8 if mended else 29 if rank == 0 else 1), f'output-{rank}')


def slow_outliers(mended):
    """slow/ is a slow mount inside the watched directory."""
    read(64 * KIB, steps(64 * KIB, 200))
    read(64 * KIB, steps(64 * KIB, 2, 200 * 64 * KIB), 'input' if mended else 'slow/input')


def io_errors(mended):
    """small/ is a filesystem of 2 MiB."""
    try:
        write(MIB, steps(MIB, 1 if mended else 8), 'small/output')
    except OSError:
        pass


def good(_):
    """Sequential, in 1 MiB and 4 MiB, from buffers that start inside a page."""
    for size in MIB, 4 * MIB:
        for shift in 1, 48, 4095:
            buffer = memoryview(bytearray(size + shift))[shift:]
            with open(f'output-{size}-{shift}', 'wb+', buffering=0) as file:
                for _ in range(24 * MIB // size):
                    assert file.write(buffer) == size
                file.seek(0)
                while file.readinto(buffer):
                    pass


if __name__ == '__main__':
    if sys.argv[1] == 'prepare':
        prepare()
    else:
        globals()[sys.argv[1].removesuffix('-mended').replace('-', '_')](sys.argv[1].endswith('-mended'))
