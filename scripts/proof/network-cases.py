"""Runs the transparency cases on a network filesystem: bare, under direct and under preload. It prints those whose
outcome differs from the bare one. It is for NFS, which is too slow here for the tests:
    test/support/network-fs/with-nfs KERNEL_DIRECTORY python3 scripts/proof/network-cases.py"""
import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

REPO = Path(__file__).resolve().parents[2]
ROOT = Path(os.environ['NETWORK_FS'])
IOFS = REPO / 'packages/cli/bin/iofs'
RUNNER = ['/usr/bin/python3', '-B', REPO / 'test/conformance/runner.py']
# These repeat a call thousands of times, or start dozens of processes, which takes minutes in an emulator.
LONG = re.compile(
    'directories: (each entry|a rewind|two listings|removing while)|hundreds of|keeps moving|atomic replace|long disuse'
    '|growing log|as soon as close|wait for|storm|stay whole|PATH MAX|every size|race'
)

listed = json.loads(subprocess.check_output(RUNNER))
names = [name for name, needs in listed.items() if not {'staged', 'others'} & set(needs) and not LONG.search(name)]


def failures(variant, prefix=(), directory=None):
    """The last line of each case's failure, or None, by its name."""
    source, other = (ROOT / client / variant for client in 'ab')
    argv = [*prefix, *RUNNER, directory or source, source, other]
    output = subprocess.run(argv, input='\n'.join(names), stdout=subprocess.PIPE, text=True, check=True).stdout
    answers = map(json.loads, output.splitlines())
    return {name: answer and answer.strip().splitlines()[-1] for name, answer in zip(names, answers, strict=True)}


def report(variant, outcomes):
    print(f'{variant}: {sum(not failure for failure in outcomes.values())} of {len(names)} pass', flush=True)
    for name, failure in outcomes.items():
        if bool(failure) != bool(bare[name]):
            print(f'  {name}: {failure or "passes, but not on the bare filesystem"}', flush=True)


for variant in 'bare', 'preload', 'direct':
    (ROOT / 'a' / variant).mkdir()
bare = failures('bare')
report('bare', bare)
with tempfile.TemporaryDirectory() as mount:
    subprocess.run([IOFS, 'mount', mount, ROOT / 'a/direct', '-o', '/dev/null'], check=True)
    try:
        report('direct', failures('direct', directory=mount))
    finally:
        subprocess.run([IOFS, 'unmount', mount], check=True)
report('preload', failures('preload', [IOFS, 'run', '-q', '--engine=preload', '-o', '/dev/null', '--']))
