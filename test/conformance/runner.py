"""runner.py DIRECTORY SOURCE [OTHER_CLIENT] runs the case named on each line of its input, and answers each with a
line of JSON: null, or what went wrong. With no arguments it lists the cases and what they need."""
import importlib
import json
import os
import select
import signal
import stat
import sys
from pathlib import Path

from kit import CASES, Child, Place

CASE_SECONDS = 100


def remove(name, parent=None):
    """Removes a tree of any depth and any permissions."""
    if not stat.S_ISDIR(os.lstat(name, dir_fd=parent).st_mode):
        return os.unlink(name, dir_fd=parent)
    os.chmod(name, 0o700, dir_fd=parent)
    descriptor = os.open(name, os.O_RDONLY, dir_fd=parent)
    try:
        for entry in os.listdir(descriptor):
            remove(entry, descriptor)
    finally:
        os.close(descriptor)
    return os.rmdir(name, dir_fd=parent)


def enter(function, place):
    os.setpgid(0, 0)
    os.umask(0o022)
    os.chdir(place.directory)
    function(place)


def supervise(function, place):
    child = Child(enter, function, place)
    try:
        if not select.select([child.pipe], [], [], CASE_SECONDS)[0]:
            return f'hung for {CASE_SECONDS} s'
        return child.result()
    except (AssertionError, EOFError) as error:
        return str(error)
    finally:
        try:
            os.killpg(child.pid, signal.SIGKILL)
        except ProcessLookupError:
            pass


def run(name, directory, source, other=None):
    function, needs = CASES[name]
    place = Place(directory / function.__name__, source / function.__name__, other and other / function.__name__)
    os.mkdir(place.source)
    if 'staged' in needs:
        os.rename(source / 'staged', place.source / 'staged')
    failure = supervise(function, place)
    if 'staged' in needs:
        os.rename(place.source / 'staged', source / 'staged')
    # Removing the files through the mount makes the kernel forget them, so that any node left over is a leak.
    try:
        remove(place.directory)
    except OSError as error:
        return failure or f'could not remove its files: {error}'
    return failure


for file in sorted(Path(__file__).with_name('cases').glob('*.py')):
    importlib.import_module(f'cases.{file.stem}')

if len(sys.argv) == 1:
    print(json.dumps({name: needs for name, (_, needs) in CASES.items()}))
else:
    for line in sys.stdin:
        print(json.dumps(run(line.strip(), *map(Path, sys.argv[1:]))), flush=True)
