"""A mount on a temporary directory, for the long checks beside this file."""
import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

IOFS = Path(__file__).resolve().parents[2] / 'packages/cli/bin/iofs'


def parser_for(description):
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('--engine', choices=['direct', 'fuse-native', 'none'], default='direct')
    parser.add_argument('--mode', choices=['exact', 'cached'])
    parser.add_argument('--in', dest='parent', metavar='DIR', help='where to work (default: the temporary directory)')
    return parser


class Agent:
    """`directory` is a mount of `source` between `start` and `stop`. With the engine 'none' it is the source itself."""

    def __init__(self, options, *flags):
        self.home = Path(tempfile.mkdtemp(prefix='iofs-proof-', dir=options.parent)).resolve()
        self.home.chmod(0o755)
        self.source = self.home / 'source'
        self.directory = self.source if options.engine == 'none' else self.home / 'mount'
        self.flags = [f'--engine={options.engine}', *([f'--mode={options.mode}'] if options.mode else []), *flags]
        self.process = None
        for path in {self.source, self.directory}:
            path.mkdir()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.kill()
            subprocess.run(['fusermount3', '-uzq', self.directory], check=False)
        subprocess.run(['rm', '-rf', '--one-file-system', self.home], check=False)

    def start(self, open_files=None):
        if self.directory == self.source:
            return
        limit = ['prlimit', f'--nofile={open_files}:{open_files}'] if open_files else []
        command = [*limit, IOFS, 'mount', self.directory, self.source]
        environment = {**os.environ, 'XDG_STATE_HOME': str(self.home / 'state'), 'IOFS_CONFIG_PATH': os.devnull}
        with open(self.home / 'log', 'ab') as log:
            flags = ['-f', '--verbosity=3', f'--logfile={log.name}', *self.flags]
            self.process = subprocess.Popen(command + flags, env=environment, stdout=log, stderr=log)
        deadline = time.monotonic() + 60
        while not os.path.ismount(self.directory):
            assert self.process.poll() is None and time.monotonic() < deadline, f'no mount:\n{self.log()}'
            time.sleep(0.01)

    def kill(self):
        self.process.kill()
        self.process.wait(30)

    def stop(self):
        """Unmounts, and gives what the engine says that it still held."""
        if not self.process:
            return None
        subprocess.run(['fusermount3', '-u', self.directory], check=True, timeout=60)
        assert self.process.wait(60) == 0, f'the agent failed:\n{self.log()}'
        return (re.findall(r'resources: ([\w= ]+)', self.log()) or [None])[-1]

    def log(self):
        return (self.home / 'log').read_text(errors='replace')

    def megabytes(self, field):
        """`VmRSS` is the resident memory, and `VmHWM` its peak."""
        status = Path(f'/proc/{self.process.pid}/status').read_text()
        return round(int(re.search(rf'{field}:\s+(\d+)', status)[1]) * 1024 / 1e6)

    def descriptors(self):
        return len(os.listdir(f'/proc/{self.process.pid}/fd'))
