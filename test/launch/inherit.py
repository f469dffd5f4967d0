"""`inherit.py give ARGV...` executes ARGV with unusual state. `inherit.py show ...` prints the state that it got."""
import fcntl
import hashlib
import os
import resource
import signal
import sys

if sys.argv[1] == "give":
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])
    resource.setrlimit(resource.RLIMIT_NOFILE, (777, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    os.umask(0o027)
    zero = os.open("/dev/zero", os.O_RDONLY)
    for fd in (4, 9, 10, 200):
        os.dup2(zero, fd)
    os.close(0)
    env = {
        **os.environb,
        b"BASH_FUNC_module%%": b"() {  echo loaded\n}",
        b"not.a-name": b"\xff\xfe",
        b"NODE_OPTIONS": b"--no-such-option",
        b"PWD": b"/wrong",
        b"LARGE": b"x" * 120_000,
    }
    os.execvpe(sys.argv[2], sys.argv[2:] + [b"\xff", "", "two words", "--help"], env)

print(sys.argv[2:])
for name, value in sorted(os.environb.items()):
    print(name, hashlib.sha256(value).hexdigest()[:8])
print([line for line in open("/proc/self/status") if line.startswith(("SigBlk", "Umask", "Cap", "Uid", "Gid", "NoNewPrivs"))])
print([signal.getsignal(number) == signal.SIG_IGN for number in range(1, 32)])
print(resource.getrlimit(resource.RLIMIT_NOFILE), os.getcwdb())
for fd in range(256):
    try:
        print(fd, fcntl.fcntl(fd, fcntl.F_GETFL))
    except OSError:
        pass
