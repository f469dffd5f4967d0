"""Random operations. Each takes one process's view of one tree, and draws its arguments from `dice`."""
import fcntl
import hashlib
import mmap
import os
import stat

from syscalls import KEEP_SIZE, PUNCH_HOLE, call, fallocate, lock, lock_in_the_way

OPERATIONS = []
# Times that a test sets lie before this; later ones come from the clock, and so differ between the trees.
SET_TIMES_END = 10**9
MODES = [0o777, 0o755, 0o755, 0o700, 0o2775, 0o1777, 0o4755, 0o750] * 3 + [0o644, 0o555, 0o300, 0]


class View:
    """The descriptors that one process holds on one tree."""

    def __init__(self, root):
        self.root = os.open(root, os.O_RDONLY)
        self.files = [os.open(name, os.O_RDWR | os.O_CREAT, dir_fd=self.root) for name in 'ccde']
        self.drawn = []

    def path(self, dice, last='abccddee'):
        # Few names serve as parents, or nearly every path would lead nowhere.
        parents = dice.choices('ab', k=dice.choice([0, 0, 0, 1, 1, 2]))
        self.drawn.append('/'.join([*parents, dice.choice(last)]))
        return self.drawn[-1]

    def slot(self, dice):
        self.drawn.append(dice.randrange(len(self.files)))
        return self.drawn[-1]

    def file(self, dice):
        return self.files[self.slot(dice)]


def operation(weight, feature=None):
    def register(function):
        OPERATIONS.append((function, weight, feature))
        return function

    return register


def span(dice):
    return dice.choice([dice.randrange(100), dice.randrange(10_000), 4096 * dice.randrange(4), dice.randrange(300_000)])


def digest(data):
    return len(data), hashlib.md5(data).hexdigest()


def facts(status):
    size = None if stat.S_ISDIR(status.st_mode) else status.st_size
    mtime = status.st_mtime_ns if status.st_mtime < SET_TIMES_END else 'recent'
    return oct(status.st_mode), status.st_nlink, status.st_uid, status.st_gid, size, mtime


@operation(14)
def open_file(view, dice):
    flags = dice.choice([os.O_RDONLY, os.O_WRONLY, os.O_RDWR, os.O_RDWR, os.O_RDWR])
    for flag, odds in (os.O_CREAT, 0.7), (os.O_EXCL, 0.1), (os.O_TRUNC, 0.15), (os.O_APPEND, 0.2), (os.O_NOFOLLOW, 0.1):
        flags |= flag if dice.random() < odds else 0
    view.drawn.append(oct(flags))
    slot, descriptor = view.slot(dice), os.open(view.path(dice), flags, dice.choice(MODES), dir_fd=view.root)
    if stat.S_ISDIR(os.fstat(descriptor).st_mode):
        return os.close(descriptor)
    descriptor, view.files[slot] = view.files[slot], descriptor
    return os.close(descriptor)


@operation(10)
def write(view, dice):
    descriptor = view.file(dice)
    return os.write(descriptor, dice.randbytes(span(dice))), os.lseek(descriptor, 0, os.SEEK_CUR)


@operation(6)
def pwrite(view, dice):
    return os.pwrite(view.file(dice), dice.randbytes(span(dice)), span(dice))


@operation(6)
def read(view, dice):
    return digest(os.read(view.file(dice), span(dice)))


@operation(8)
def pread(view, dice):
    return digest(os.pread(view.file(dice), span(dice), span(dice)))


@operation(3)
def seek(view, dice):
    return os.lseek(view.file(dice), span(dice) - 50, dice.choice([os.SEEK_SET, os.SEEK_CUR, os.SEEK_END]))


@operation(3)
def truncate(view, dice):
    return os.ftruncate(view.file(dice), span(dice))


@operation(2, 'fallocate')
def allocate(view, dice):
    return fallocate(view.file(dice), dice.choice([0, KEEP_SIZE, KEEP_SIZE | PUNCH_HOLE]), span(dice), span(dice))


@operation(2)
def copy_range(view, dice):
    return os.copy_file_range(view.file(dice), view.file(dice), dice.randrange(4096), 0, 4096 + span(dice))


@operation(2, 'shared-map')
def write_to_map(view, dice):
    descriptor = view.file(dice)
    if not (size := os.fstat(descriptor).st_size):
        return None
    with mmap.mmap(descriptor, size) as mapped:
        mapped[dice.randrange(size)] = dice.randrange(256)
        mapped.flush()
        # When a write to a map moves the time is left open by POSIX.
        os.utime(descriptor)
        return digest(mapped[:])


@operation(4)
def take_lock(view, dice):
    return lock(view.file(dice), dice.choice([fcntl.F_RDLCK, fcntl.F_WRLCK, fcntl.F_UNLCK]), span(dice), span(dice))


@operation(2)
def test_lock(view, dice):
    return bool(lock_in_the_way(view.file(dice), span(dice), span(dice)))


@operation(4)
def status_of_file(view, dice):
    return facts(os.fstat(view.file(dice)))


@operation(8)
def status(view, dice):
    return facts(os.stat(view.path(dice), dir_fd=view.root, follow_symlinks=dice.random() < 0.5))


@operation(3)
def listing(view, dice):
    os.fchdir(view.root)
    # The kernel resolves 'a/.' without asking whether 'a' may be searched: see marks.ts.
    path = os.path.normpath(view.path(dice, 'abc.'))
    return sorted((entry.name, entry.is_dir(follow_symlinks=False)) for entry in os.scandir(path))


@operation(8)
def make_directory(view, dice):
    return os.mkdir(view.path(dice, 'aaabbbc'), dice.choice(MODES), dir_fd=view.root)


@operation(3)
def remove_directory(view, dice):
    return os.rmdir(view.path(dice), dir_fd=view.root)


@operation(6)
def unlink(view, dice):
    return os.unlink(view.path(dice), dir_fd=view.root)


@operation(6)
def rename(view, dice):
    return os.rename(view.path(dice), view.path(dice), src_dir_fd=view.root, dst_dir_fd=view.root)


@operation(3, 'rename-flags')
def rename_with_flags(view, dice):
    return call('renameat2', view.root, view.path(dice), view.root, view.path(dice), dice.choice([1, 2]))


@operation(4, 'hard-links')
def link(view, dice):
    return call('linkat', view.root, view.path(dice), view.root, view.path(dice), 0)


@operation(2)
def symlink(view, dice):
    return os.symlink(view.path(dice), view.path(dice), dir_fd=view.root)


@operation(3)
def change_mode(view, dice):
    return os.chmod(view.path(dice), dice.choice(MODES), dir_fd=view.root)


@operation(3)
def set_times(view, dice):
    times = dice.randrange(SET_TIMES_END), dice.randrange(SET_TIMES_END)
    return os.utime(view.path(dice), times, dir_fd=view.root)


@operation(4)
def attribute(view, dice):
    os.fchdir(view.root)
    path, name, kind = view.path(dice), dice.choice(['user.a', 'user.b']), dice.randrange(3)
    if kind == 0:
        return os.setxattr(path, name, dice.randbytes(dice.randrange(200)), dice.randrange(3))
    return os.getxattr(path, name) if kind == 1 else os.removexattr(path, name)
