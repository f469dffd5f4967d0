#!/usr/bin/python3 -B
"""Runs a built copy of pjdfstest (github.com/pjd/pjdfstest) as root, on the plain directory and on a mount of it.

It fails if a check that passes on the plain directory does not pass on the mount."""
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from agent import Agent, parser_for


def run(script, directory):
    """Each check's line of output, by script and number."""
    name = f'{script.parent.name}/{script.name}'
    own = directory / name.replace('/', '-')
    own.mkdir()
    output = subprocess.run(['sh', script], cwd=own, capture_output=True, text=True, timeout=900, check=False).stdout
    return {(name, int(match[1])): match[0] for match in re.finditer(r'^(?:not )?ok (\d+).*', output, re.MULTILINE)}


def score(title, directory):
    directory.mkdir()
    # Much of the suite's time is sleep, to let timestamps move.
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda script: run(script, directory), sorted(options.checkout.resolve().glob('tests/*/*.t')))
        lines = {key: line for part in parts for key, line in part.items()}
    passed = {key for key, line in lines.items() if line.startswith('ok')}
    print(f'{title}: {len(passed)} of {len(lines)} checks pass', flush=True)
    return lines, passed


parser = parser_for(__doc__)
parser.add_argument('checkout', type=Path)
options = parser.parse_args()
with Agent(options, '--allow-other') as agent:
    agent.start()
    lines, passed = score(options.engine, agent.directory / 'mounted')
    agent.stop()
    _, expected = score('plain directory', agent.source / 'plain')
for key in sorted(expected - passed):
    print(key[0], lines.get(key, f'{key[1]} did not run')[:300])
sys.exit(f'{len(expected - passed)} checks fail only on the mount' if expected - passed or not expected else 0)
