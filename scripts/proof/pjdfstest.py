#!/usr/bin/python3 -B
"""Runs a built copy of pjdfstest (github.com/pjd/pjdfstest) as root, on mounts and on the plain directory.

It lists the checks that pass on the plain directory but not on a mount, and fails if `direct` has any."""
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from agent import Agent, parser_for

DF, PATH = shutil.which('df'), os.environ['PATH']


def run(script, directory):
    """Each check's line of output, by script and number."""
    name = f'{script.parent.name}/{script.name}'
    own = directory / name.replace('/', '-')
    own.mkdir()
    output = subprocess.run(['sh', script], cwd=own, capture_output=True, text=True, timeout=3600, check=False).stdout
    return {(name, int(match[1])): match[0] for match in re.finditer(r'^(?:not )?ok (\d+).*', output, re.MULTILINE)}


def score(engine, directory):
    directory.mkdir()
    # Much of the suite's time is sleep, to let timestamps move.
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda script: run(script, directory), sorted(options.checkout.resolve().glob('tests/*/*.t')))
        lines = {key: line for part in parts for key, line in part.items()}
    passed = {key for key, line in lines.items() if line.startswith('ok')}
    print(f'{"plain directory" if engine == "none" else engine}: {len(passed)} of {len(lines)} checks pass', flush=True)
    return lines, passed


def measure(engine):
    options.engine = engine
    with Agent(options, '--allow-other') as agent:
        agent.start()
        # The suite skips checks by the type that `df` names, so it is shown the source's.
        (agent.home / 'df').write_text(f'#!/bin/sh\n[ "$1" = -PT ] && cd "{agent.source}"\nexec {DF} "$@"\n')
        (agent.home / 'df').chmod(0o755)
        os.environ['PATH'] = f'{agent.home}:{PATH}'
        result = score(engine, agent.directory / 'work')
        agent.stop()
    return result


parser = parser_for(__doc__)
parser.set_defaults(engine=None)
parser.add_argument('checkout', type=Path)
options = parser.parse_args()
results = {engine: measure(engine) for engine in ([options.engine] if options.engine else ['direct', 'fuse-native'])}
_, expected = measure('none')
assert expected, f'no check passes on the plain directory: is {options.checkout} built?'
for engine, (lines, passed) in results.items():
    print(f'{engine}: {len(expected - passed)} checks fail only on the mount')
    for key in sorted(expected - passed):
        print(' ', key[0], lines.get(key, f'{key[1]} did not run')[:300])
sys.exit('direct' in results and bool(expected - results['direct'][1]))
