"""Runs the same random operations on a directory and on a reference directory, and fails at the first difference.

First the processes take turns in one small tree, so that they meet in the same files and the order is known. Then
they run all at once, each in a tree of its own. The output counts the outcomes of each operation."""
import argparse
import json
import os
import random
import stat
import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / 'conformance'))

from kit import Child, Signal, equal, get, outcome, together
from operations import OPERATIONS, View, digest, facts

PROCESSES = 3
# Where a call also lacks a right, the kernel finds these errors before the source can refuse it: see marks.ts.
FOUND_FIRST = {
    'unlink': {'EISDIR'},
    'remove_directory': {'ENOTDIR'},
    'link': {'EPERM'},
    **dict.fromkeys(['rename', 'rename_with_flags'], {'EISDIR', 'ENOTDIR', 'ENOENT'}),
}

parser = argparse.ArgumentParser(description=__doc__)
for name in 'directory', 'source', 'reference':
    parser.add_argument(name, type=Path)
parser.add_argument('--seed', type=int, default=1)
parser.add_argument('--steps', type=int, default=3000)
parser.add_argument('--without', nargs='*', default=[], help='features to leave out')
options = parser.parse_args()
chosen = [(function, weight) for function, weight, feature in OPERATIONS if feature not in options.without]


def step(views, label, tally):
    function = random.Random(label).choices(*zip(*chosen))[0]
    for view in views:
        view.drawn.clear()
    actual, expected = [outcome(function, view, random.Random(f'{label} arguments')) for view in views]
    if expected == 'EACCES' and actual in FOUND_FIRST.get(function.__name__, ()):
        actual = expected
    assert actual == expected, f'{label}: {function.__name__}{views[1].drawn} gave {actual}, expected {expected}'
    tally[function.__name__, expected if isinstance(expected, str) else 'ok'] += 1


def views_of(tree, process):
    os.umask([0o022, 0o002, 0o077][process])
    return [View(side / tree) for side in (options.directory, options.reference)]


def take_turns(tree):
    turns = random.Random(tree).choices(range(PROCESSES), k=options.steps)
    batons, opened, finished = [Signal() for _ in range(PROCESSES)], Signal(), Signal()

    def work(process):
        views, tally, failure = views_of(tree, process), Counter(), None
        opened.send()
        for index in [index for index, owner in enumerate(turns) if owner == process]:
            batons[process].wait()
            try:
                failure = failure or step(views, f'{tree} step {index} process {process}', tally)
            except Exception as error:
                failure = error
            (batons[turns[index + 1]] if index + 1 < len(turns) else finished).send()
        # An exit drops this process's locks, in one tree before the other.
        finished.wait()
        finished.send()
        assert not failure, failure
        return tally

    children = []
    for process in range(PROCESSES):
        children.append(Child(work, process))
        opened.wait()
    batons[turns[0]].send()
    return [child.result() for child in children]


def run_alone(tree, process):
    views, tally = views_of(tree, process), Counter()
    for index in range(options.steps // PROCESSES):
        step(views, f'{tree} step {index}', tally)
    return tally


def snapshot(path, first_names, root):
    """All that can be compared of a tree, by path. It opens up each mode once it has noted it."""
    status, name = os.lstat(path), str(path.relative_to(root))
    noted = [facts(status), first_names.setdefault(status.st_ino, name)]
    if stat.S_ISLNK(status.st_mode):
        return {name: [*noted, os.readlink(path)]}
    os.chmod(path, status.st_mode | 0o700)
    found = {name: [*noted, {key: os.getxattr(path, key) for key in os.listxattr(path)}]}
    if stat.S_ISREG(status.st_mode):
        found[name].append(digest(get(path)))
    else:
        for entry in sorted(path.iterdir()):
            found.update(snapshot(entry, first_names, root))
    return found


def compare_trees(tree):
    for side in options.directory, options.source:
        actual, expected = [snapshot(root / tree, {}, root) for root in (side, options.reference)]
        for name in sorted({*actual, *expected}):
            equal((name, actual.get(name)), (name, expected.get(name)))


shared, *private = trees = [f'seed-{options.seed}-tree-{n}' for n in range(PROCESSES + 1)]
for tree in trees:
    os.mkdir(options.directory / tree)
    os.mkdir(options.reference / tree)
tallies = take_turns(shared)
tallies += together(lambda process: run_alone(private[process], process), PROCESSES)
for tree in trees:
    compare_trees(tree)
summary = {function.__name__: {} for function, _ in chosen}
for (name, result), count in sum(tallies, Counter()).items():
    summary[name][result] = count
print(json.dumps(summary))
