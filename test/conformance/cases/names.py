"""Making, linking, renaming and removing names."""
import os

from kit import Child, case, create, equal, fails, get, mode_of, put, together
from syscalls import RENAME_EXCHANGE, RENAME_NOREPLACE, rename2


def round_trip(at, names):
    for name in names:
        put(name, name)
        os.symlink(name, b'link')
        equal((os.readlink(b'link'), get(b'link')), (name, name))
        os.unlink(b'link')
    equal((sorted(os.listdir(b'.')), sorted(os.listdir(bytes(at.source)))), (sorted(names), sorted(names)))


@case()
def odd_names_come_back(at):
    names = ['a\nb', ' ', '-rf', 'back\\slash', '...', 'n' * 255, 'é' * 127, '😀', '\ufeffmark']
    names += ['e\u0301', 'é', 'A', 'a']
    round_trip(at, [name.encode() for name in names])


@case()
def names_that_are_not_UTF_8_come_back(at):
    round_trip(at, [b'\xff', b'\xfe', b'caf\xe9', b'\xed\xa0\x80', b'\xef\xbf\xbd', b'\x80' * 255])


@case()
def bad_paths_get_their_errno(at):
    put('f')
    os.symlink('loop', 'loop')
    fails('ENAMETOOLONG', put, 'n' * 256)
    fails('ENAMETOOLONG', os.stat, 'n' * 2000)
    fails('ENOENT', os.stat, 'missing/f')
    fails('ENOTDIR', os.stat, 'f/')
    fails('ELOOP', os.stat, 'loop')
    fails('EEXIST', os.mkdir, 'f')
    fails('ENOTDIR', os.rmdir, 'f')
    fails('EINVAL', os.readlink, 'f')


@case()
def a_tree_is_deeper_than_PATH_MAX(at):
    for _ in range(40):
        os.mkdir('d' * 200)
        os.chdir('d' * 200)
    put('f', b'deep')
    os.rename('f', 'g')
    equal((get('g'), os.listdir('.')), (b'deep', ['g']))


@case()
def a_symlink_keeps_any_target(at):
    for index, target in enumerate(['/etc/passwd', '../../outside', 'a//b/./', 't' * 4095]):
        os.symlink(target, str(index))
        equal((os.readlink(str(index)), os.lstat(str(index)).st_size), (target, len(target)))


@case()
def hard_links_agree_at_once(at):
    put('a', b'one')
    os.link('a', 'b')
    os.stat('a')
    os.write(os.open('b', os.O_WRONLY | os.O_APPEND), b'two')
    first, second = os.stat('a'), os.stat('b')
    equal((first.st_ino, first.st_size, first.st_nlink), (second.st_ino, 6, 2))
    os.unlink('a')
    equal((os.stat('b').st_nlink, get('b')), (1, b'onetwo'))


@case()
def a_hard_link_to_a_symlink_is_a_symlink(at):
    os.symlink('nowhere', 'a')
    os.link('a', 'b', follow_symlinks=False)
    equal((os.readlink('b'), os.lstat('a').st_nlink), ('nowhere', 2))
    os.mkdir('d')
    fails('EPERM', os.link, 'd', 'e')


@case()
def a_file_is_still_reached_when_its_newest_name_goes(at):
    put('a', b'data')
    descriptor = os.open('a', os.O_PATH)
    os.link('a', 'b')
    os.stat('b')
    os.unlink('b')
    equal((os.fstat(descriptor).st_nlink, get(f'/proc/self/fd/{descriptor}')), (1, b'data'))


@case()
def an_open_file_outlives_its_name_and_its_parent(at):
    os.mkdir('d')
    descriptor = create('d/f')
    os.unlink('d/f')
    equal(os.listdir(at.source / 'd'), [])
    os.rmdir('d')
    os.write(descriptor, b'data')
    os.ftruncate(descriptor, 3)
    equal((os.pread(descriptor, 9, 0), os.listdir(at.source)), (b'dat', []))


@case()
def an_unlinked_file_takes_fstat_fchmod_and_futimens(at):
    os.mkdir('d')
    descriptor = create('d/f', b'data')
    os.unlink('d/f')
    os.rmdir('d')
    os.fchmod(descriptor, 0o600)
    os.fchown(descriptor, -1, os.getgid())
    os.utime(descriptor, (1, 2))
    os.setxattr(descriptor, 'user.a', b'1')
    status = os.fstat(descriptor)
    equal((status.st_nlink, status.st_size, status.st_mtime, mode_of(descriptor)), (0, 4, 2, 0o600))
    equal(get(f'/proc/self/fd/{descriptor}'), b'data')


@case()
def a_replaced_file_stays_what_it_was_for_its_readers(at):
    descriptor = create('f', b'old')
    put('new', b'newer')
    os.rename('new', 'f')
    equal((os.read(descriptor, 9), get('f'), os.listdir(at.source)), (b'old', b'newer', ['f']))


@case()
def a_directory_is_renamed_while_it_is_in_use(at):
    os.makedirs('a/b')
    file, directory = create('a/b/f'), os.open('a/b', os.O_RDONLY)
    os.chdir('a/b')
    os.rename(at.directory / 'a', at.directory / 'z')
    os.write(file, b'data')
    os.fchmod(file, 0o600)
    os.mkdir('made', dir_fd=directory)
    equal((get('f'), os.getcwd()), (b'data', str(at.directory / 'z/b')))
    equal((sorted(os.listdir(at.source / 'z/b')), mode_of(at.source / 'z/b/f')), (['f', 'made'], 0o600))


@case()
def rename_refuses_what_it_must(at):
    os.makedirs('a/b')
    os.mkdir('empty')
    put('f')
    fails('EINVAL', os.rename, 'a', 'a/b/c')
    fails('ENOTEMPTY', os.rename, 'empty', 'a')
    fails('EISDIR', os.rename, 'f', 'empty')
    fails('ENOTDIR', os.rename, 'empty', 'f')
    os.link('f', 'g')
    os.rename('f', 'g')
    os.rename('a', 'empty')
    equal((sorted(os.listdir('.')), os.listdir('empty')), (['empty', 'f', 'g'], ['b']))


@case()
def RENAME_NOREPLACE_never_replaces(at):
    put('a', b'a')
    put('b', b'b')
    fails('EEXIST', rename2, 'a', 'b', RENAME_NOREPLACE)
    rename2('a', 'c', RENAME_NOREPLACE)
    equal((get('b'), get('c')), (b'b', b'a'))


@case()
def RENAME_EXCHANGE_swaps_a_file_and_a_directory(at):
    os.makedirs('x/d')
    put('x/d/inner', b'inner')
    put('f', b'file')
    directory, file = os.open('x/d', os.O_PATH), os.open('f', os.O_PATH)
    rename2('f', 'x/d', RENAME_EXCHANGE)
    equal((os.stat('inner', dir_fd=directory).st_size, os.fstat(file).st_size), (5, 4))
    equal((get('f/inner'), get('x/d')), (b'inner', b'file'))


def replace_under_readers(side, unit):
    """Readers of `f` must get one whole version while it is replaced again and again in the directory `side`."""
    versions = [bytes([n]) * (n * unit) for n in (1, 2, 3)]
    put('f', versions[0])

    def read():
        while not os.path.exists('done'):
            assert get('f') in versions and os.stat('f').st_size in map(len, versions)

    readers = [Child(read) for _ in range(3)]
    for turn in range(100):
        put(side / 'new', versions[turn % 3])
        os.rename(side / 'new', side / 'f')
        os.stat('f')
    put('done')
    for reader in readers:
        reader.result()


@case()
def an_atomic_replace_is_atomic_for_readers(at):
    replace_under_readers(at.directory, 100)


@case()
def an_atomic_replace_of_a_large_file_is_atomic_for_readers(at):
    replace_under_readers(at.directory, 70_000)


@case()
def an_atomic_replace_on_the_source_is_atomic_for_readers(at):
    replace_under_readers(at.source, 100)


@case()
def work_goes_on_in_a_directory_that_keeps_moving(at):
    os.makedirs('0/inner')
    inner = os.open('0/inner', os.O_RDONLY)

    def work(index):
        for turn in range(150):
            if index == 0:
                os.rename(at.directory / str(turn), at.directory / str(turn + 1))
            else:
                os.fchdir(inner)
                put(str(index), b'data')
                equal(get(str(index)), b'data')
                os.unlink(str(index))

    together(work, 3)
    equal(os.listdir('150/inner'), [])
