"""`terminal.py KEYS TEXT [KEYS TEXT]...` types into an interactive bash, and waits for each TEXT to appear."""
import os
import pty
import select
import signal
import sys

PATIENCE_SECONDS = 40

pid, fd = pty.fork()
if pid == 0:
    for number in (signal.SIGINT, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU):
        signal.signal(number, signal.SIG_DFL)
    env = {**os.environ, "TERM": "dumb", "HISTFILE": "/dev/null", "PS1": "prompt> "}
    os.execvpe("bash", ["bash", "--norc", "--noediting", "-i"], env)

try:
    screen, read_up_to = b"", 0
    for keys, text in [("", "prompt> "), *zip(sys.argv[1::2], sys.argv[2::2])]:
        os.write(fd, keys.encode())
        while text.encode() not in screen[read_up_to:]:
            if not select.select([fd], [], [], PATIENCE_SECONDS)[0]:
                sys.exit(f"no {text!r} after {keys!r}:\n{screen.decode()}")
            screen += os.read(fd, 4096)
        read_up_to = screen.index(text.encode(), read_up_to) + len(text)
    print(screen.decode().replace("\r", ""))
finally:
    for name in filter(str.isdigit, os.listdir("/proc")):
        try:
            if os.getsid(int(name)) == pid:
                os.kill(int(name), signal.SIGKILL)
        except ProcessLookupError:
            pass
