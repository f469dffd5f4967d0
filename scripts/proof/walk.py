#!/usr/bin/python3 -B
"""Walks trees of empty files through a fresh mount whose agent may open 1,024 descriptors.

`find` takes the status of every file. The table gives the time, and the agent's processor time and peak memory."""
import os
import subprocess
import time
from pathlib import Path

from agent import Agent, parser_for

FILES_PER_DIRECTORY = 100


def grow(source, start, end):
    for number in range(start, end):
        directory = f'{source}/{number // FILES_PER_DIRECTORY**2}/{number // FILES_PER_DIRECTORY}'
        if number == start or number % FILES_PER_DIRECTORY == 0:
            os.makedirs(directory, exist_ok=True)
        os.mknod(f'{directory}/sample-{number:08}.dat')


def processor_seconds(pid):
    user, system = Path(f'/proc/{pid}/stat').read_text().rpartition(')')[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf('SC_CLK_TCK')


parser = parser_for(__doc__)
parser.add_argument('files', type=int, nargs='*', default=[100_000, 300_000, 1_000_000])
options = parser.parse_args()
print('files\tseconds\tµs/file\tagent µs/file\tpeak MB\tdescriptors')
with Agent(options) as agent:
    sizes = sorted(options.files)
    for before, files in zip([0, *sizes], sizes):
        grow(agent.source, before, files)
        agent.start(open_files=1024)
        started = time.monotonic()
        found = subprocess.check_output(['find', agent.directory, '-type', 'f', '-printf', '%s'], timeout=3600)
        seconds = time.monotonic() - started
        assert found == b'0' * files, f'found {len(found)} of {files} files'
        row = [files, f'{seconds:.1f}', f'{seconds / files * 1e6:.0f}']
        if agent.process:
            row += [f'{processor_seconds(agent.process.pid) / files * 1e6:.0f}', agent.megabytes('VmHWM')]
            row += [agent.descriptors()]
        print(*row, sep='\t', flush=True)
        agent.stop()
