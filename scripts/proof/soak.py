#!/usr/bin/python3 -B
"""Runs stress-ng's filesystem stressors, one after another and verified, while dbench runs beside them.

A stressor that does not pass is run again on the plain directory, for comparison.
Afterwards the agent must hold nothing. Run it as an ordinary user: as root, iomix drops the machine's caches."""
import os
import re
import signal
import subprocess
import sys
import time

from agent import Agent, parser_for

# stress-ng's filesystem class, and other stressors that work on files. Left out are those that use no files of the
# directory (binderfs, bind-mount, dup, eventfd, fstat, getdent, handle, procfs), or all mounts (fanotify, io),
# and io-uring, which in stress-ng 0.15 fails on a plain directory too.
STRESSORS = """access chattr chdir chmod chown copy-file dentry dir dirdeep dirmany dnotify fallocate fcntl fiemap
file-ioctl filename flock fpunch fsize hdd inode-flags inotify iomix ioprio lease link locka lockf lockofd mknod open
rename symlink sync-file touch utime verity xattr aio aiol msync readahead seek sendfile""".split()
SIZES = [f'--{name}-bytes=128m' for name in 'copy-file fallocate fiemap hdd iomix msync readahead sync-file'.split()]
# Unbounded, it takes every descriptor that the agent may have, and dbench's calls fail too.
SIZES += ['--open-max=200']
GRACE_SECONDS = 180


def stress(name, directory, seconds):
    """'passed', 'skipped', 'hung', or the first complaints."""
    sizes = [size for size in SIZES if size.startswith((f'--{name}-bytes', f'--{name}-max'))]
    command = ['stress-ng', f'--{name}=2', f'--timeout={seconds}', '--verify', f'--temp-path={directory}', *sizes]
    output = {'stdout': subprocess.PIPE, 'stderr': subprocess.STDOUT, 'errors': 'replace'}
    process = subprocess.Popen(command, cwd=directory, start_new_session=True, **output)
    try:
        text = process.communicate(timeout=seconds + GRACE_SECONDS)[0]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        return 'hung'
    complaints = re.findall(r'stress-ng: (?:fail|error): +\[\d+\] (.*)', text)
    if complaints or process.returncode not in (0, 3, 4):
        return f'failed: {"; ".join(complaints[:2]) or text}'
    return 'skipped' if process.returncode or 'skipping' in text else 'passed'


parser = parser_for(__doc__)
parser.add_argument('--minutes', type=float, default=10)
parser.add_argument('stressors', nargs='*', default=STRESSORS)
options = parser.parse_args()
faults = []
with Agent(options) as agent:
    agent.start()
    started, seconds = time.monotonic(), round(options.minutes * 60)
    for directory in agent.directory / 'dbench', agent.directory / 'stress', agent.home / 'plain':
        directory.mkdir()
    with open(agent.home / 'dbench.out', 'w+') as report:
        command = ['dbench', '--directory', agent.directory / 'dbench', '--timelimit', str(seconds), '2']
        dbench = subprocess.Popen(command, stdout=report, stderr=report, start_new_session=True)
        for name in options.stressors:
            share = -(-seconds // len(options.stressors))
            result = stress(name, agent.directory / 'stress', share)
            if result != 'passed':
                plain = stress(name, agent.home / 'plain', 2)
                faults += [name] if result != 'skipped' else []
                result += f' (plain directory: {plain})'
            held = f'{agent.megabytes("VmRSS")} MB, {agent.descriptors()} descriptors' if agent.process else ''
            print(f'{time.monotonic() - started:4.0f} s  {name:12} {result}  {held}', flush=True)
        dbench.wait(seconds + GRACE_SECONDS)
        report.seek(0)
        lines = report.read().splitlines()
    complaints = [line for line in lines if re.search('ERROR|failed', line) and 'barrier semaphore' not in line]
    print('dbench:', *complaints[:5], [line for line in lines if line][-1])
    faults += ['dbench'] if dbench.returncode or complaints else []
    subprocess.run(['chattr', '-R', '-f', '-ia', agent.source], check=False)
    subprocess.run(['rm', '-rf', *agent.directory.iterdir()], check=True)
    time.sleep(5)
    if held := agent.stop():
        print('held at the end:', held)
        faults += [] if re.fullmatch('nodes=1 descriptors=[01] handles=0 locks=0', held) else ['leak']
        faults += ['exception'] if 'failed' in agent.log() else []
        print(agent.log()[-2000:] if faults else '', end='')
sys.exit(f'faults: {" ".join(faults)}' if faults else 0)
