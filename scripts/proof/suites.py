#!/usr/bin/python3 -B
"""Runs other projects' tests with and without the preload engine, and lists each test whose outcome differs.

It needs Debian's libpython3.11-testsuite, python3-h5py-serial, python3-h5py-mpi, python3-pytest-mpi, libhdf5-doc,
libhdf5-dev, libhdf5-openmpi-dev and hdf5-tools. It fails if an outcome differs, or if iofs saw nothing of a suite."""
import argparse
import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

IOFS = Path(__file__).resolve().parents[1] / 'iofs'
PYTHON = '/usr/bin/python3'
EXAMPLES = Path('/usr/share/doc/libhdf5-doc/examples')
MPIRUN = 'mpirun --allow-run-as-root --oversubscribe --bind-to none -n 2 --mca pml ob1 --mca btl self,vader'.split()
MPIRUN += '--mca oob_tcp_if_include lo --mca io'.split()
CPYTHON_FILES = 'os posix fileio file io largefile fcntl mmap stat shutil tempfile glob pathlib posixpath'.split()
CPYTHON_PROCESSES = 'subprocess popen pipes fork1 wait3 wait4 pty'.split()
# Each rank writes its own results.
H5PY_TESTS = 'exec "$0" -m pytest -q -p no:cacheprovider --junitxml="results$OMPI_COMM_WORLD_RANK.xml" "$@"'


def run(command, directory):
    environment = {**os.environ, 'TMPDIR': str(directory), 'PYTHONDONTWRITEBYTECODE': '1'}
    pipes = {'stdin': subprocess.DEVNULL, 'stdout': subprocess.PIPE, 'stderr': subprocess.STDOUT}
    return subprocess.run(command, cwd=directory, env=environment, timeout=900, check=False, **pipes)


def junit_outcomes(directory):
    def outcome(case):
        return next((tag for tag in ('failure', 'error', 'skipped') if case.find(tag) is not None), 'passed')

    cases = [(path, case) for path in directory.glob('results*.xml') for case in ElementTree.parse(path).iter('testcase')]
    return {f'{path.stem} {case.get("classname", "")} {case.get("name")}': outcome(case) for path, case in cases}


def cpython(modules):
    def suite(prefix, directory):
        run([*prefix, PYTHON, '-m', 'test', '--junit-xml', 'results.xml', *(f'test_{name}' for name in modules)], directory)
        return junit_outcomes(directory)

    return suite


def h5py(io=None):
    def suite(prefix, directory):
        tests = f'/usr/lib/python3/dist-packages/h5py/_debian_h5py_{"mpi" if io else "serial"}/tests'
        launch, flags = ([*MPIRUN, io], ['--only-mpi']) if io else ([], [])
        run([*prefix, *launch, 'sh', '-c', H5PY_TESTS, PYTHON, *flags, tests], directory)
        return junit_outcomes(directory)

    return suite


def build_examples(pattern, compiler, directory):
    directory.mkdir()
    for path in sorted(EXAMPLES.glob(pattern)):
        source = directory / path.name.removesuffix('.gz')
        source.write_bytes(gzip.decompress(path.read_bytes()) if path.suffix == '.gz' else path.read_bytes())
        subprocess.run([compiler, '-shlib', '-w', source.name, '-o', source.stem], cwd=directory, check=True)
    return sorted(path.with_suffix('') for path in directory.glob('*.c'))


def contents(path):
    """`h5dump` 1.10 takes minutes for the files of the example on shared messages, so only their size is compared."""
    return path.stat().st_size if path.name.endswith('_file.h5') else run(['h5dump', path.name], path.parent).stdout


def hdf5_examples(io=None):
    """An example's outcome is its exit code and output. That of a file is what `h5dump` prints of it."""

    def suite(prefix, directory):
        programs = directory.parent / 'programs'
        if not programs.exists():
            build_examples(*(('ph5*.c*', 'h5pcc.openmpi') if io else ('h5_*.c*', 'h5cc')), programs)
        # Some examples read what others write, so all run twice.
        names = 2 * sorted(path.stem for path in programs.glob('*.c'))
        command = f'{" ".join([*MPIRUN, io])} "$0/$name" -c -f .' if io else '"$0/$name"'
        loop = f'mkdir red blue u2w; for name; do {{ timeout 60 {command} 2>&1; echo "exit $?"; }} >"$name.out"; done'
        run([*prefix, 'sh', '-c', loop, programs, *names], directory)
        # Ranks print in any order, and `h5_debug_trace` prints identifiers and addresses.
        texts = {path.name: re.sub(r'0x[0-9a-f]+|\d{9,}', 'N', path.read_text()) for path in directory.glob('*.out')}
        outputs = {name: sorted(text.splitlines()) for name, text in texts.items()}
        return outputs | {path.name: contents(path) for path in directory.glob('*.h5')}

    return suite


# Each suite, and the layers that must have seen it.
SUITES = {
    'cpython-files': (cpython(CPYTHON_FILES), []),
    'cpython-processes': (cpython(CPYTHON_PROCESSES), []),
    'h5py': (h5py(), ['hdf5']),
    'h5py-ompio': (h5py('ompio'), []),
    'h5py-romio': (h5py('romio321'), []),
    'hdf5-examples': (hdf5_examples(), ['hdf5']),
    'hdf5-ompio': (hdf5_examples('ompio'), ['hdf5', 'mpiio']),
    'hdf5-romio': (hdf5_examples('romio321'), ['hdf5', 'mpiio']),
}


def compare(name, home):
    suite, layers = SUITES[name]
    directory, profile = home / 'work', home / 'run.iofs'
    outcomes = []
    for prefix in [], [IOFS, 'run', '--engine', 'preload', '-q', '-o', profile, '--']:
        directory.mkdir(mode=0o755)
        outcomes.append(suite(prefix, directory))
        shutil.rmtree(directory)
    plain, probed = outcomes
    report = json.loads(subprocess.run([IOFS, 'report', '--json', profile], stdout=subprocess.PIPE, check=True).stdout)
    calls = sum(operation['count'] for operation in report['operations'].values())
    differing = sorted(test for test in plain | probed if plain.get(test) != probed.get(test))
    failing = sum(outcome in ('failure', 'error') for outcome in plain.values())
    skipped = sum(outcome == 'skipped' for outcome in plain.values())
    print(f'{name}: {len(differing)} of {len(plain)} outcomes differ. Without iofs, {failing} fail and {skipped} skip.')
    print(f'  iofs saw {calls} calls, and the layers {list(report.get("layers", {}))}', flush=True)
    for test in differing:
        print(f'  {test}: {str(plain.get(test))[:300]} without, {str(probed.get(test))[:300]} with the probe')
    return bool(plain) and not differing and calls > 0 and set(layers) <= set(report.get('layers', {}))


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument('suites', nargs='*', metavar='SUITE', help=f'any of {", ".join(SUITES)} (default: all)')
chosen = parser.parse_args().suites or list(SUITES)
if unknown := set(chosen) - set(SUITES):
    parser.error(f'there is no suite {min(unknown)}')
agreed = []
for suite_name in chosen:
    with tempfile.TemporaryDirectory(prefix='iofs-proof-') as temporary:
        # Some of CPython's tests change their user.
        os.chmod(temporary, 0o755)
        agreed.append(compare(suite_name, Path(temporary)))
sys.exit(not all(agreed))
