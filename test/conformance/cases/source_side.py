"""Changes that are made behind the mount, as another node makes them."""
import fcntl
import os
import stat

from kit import case, create, equal, fails, get, mode_of, put, together, until

# Enough that a cache cannot pass by expiring at the right moment.
ROUNDS = 20


def append(path, data):
    with open(path, 'ab') as file:
        file.write(data)


@case()
def a_new_file_is_seen_after_a_failed_lookup(at):
    fails('ENOENT', os.stat, 'f')
    equal(os.listdir('.'), [])
    put(at.source / 'f', b'data')
    equal((get('f'), os.listdir('.')), (b'data', ['f']))


@case()
def a_removed_file_is_gone(at):
    put('f')
    os.stat('f')
    os.unlink(at.source / 'f')
    fails('ENOENT', os.stat, 'f')
    os.close(os.open('f', os.O_CREAT | os.O_EXCL))


@case()
def growth_and_a_new_mode_are_seen(at):
    equal(os.read(create('f', b'one'), 9), b'one')
    append(at.source / 'f', b'two')
    equal(os.stat('f').st_size, 6)
    append(at.source / 'f', b'!')
    os.chmod(at.source / 'f', 0o600)
    equal((get('f'), mode_of('f')), (b'onetwo!', 0o600))


@case()
def an_open_file_sees_growth_at_once(at):
    descriptor = create('f')
    for turn in range(ROUNDS):
        append(at.source / 'f', b'a')
        equal(os.fstat(descriptor).st_size, 3 * turn + 1)
        append(at.source / 'f', b'b')
        equal(os.read(descriptor, 9), b'ab')
        append(at.source / 'f', b'c')
        equal(os.lseek(descriptor, 0, os.SEEK_END), 3 * turn + 3)


@case()
def an_open_file_sees_changes_in_the_end(at):
    descriptor = create('f', b'one')
    equal(os.pread(descriptor, 9, 0), b'one')
    put(at.source / 'f', b'other')
    until('the new data', lambda: os.pread(descriptor, 9, 0) == b'other')


@case()
def the_next_open_sees_a_rewrite_of_the_same_size_and_time(at):
    for data in b'one', b'two':
        put(at.source / 'f', data)
        os.utime(at.source / 'f', (1, 1))
        equal(get('f'), data)


@case()
def an_open_file_sees_a_rewrite(at):
    descriptor = create('f', b'one')
    behind = os.open(at.source / 'f', os.O_WRONLY)
    for data in [b'one', b'two'] * ROUNDS:
        os.pwrite(behind, data, 0)
        equal(os.pread(descriptor, 3, 0), data)


@case()
def a_replaced_file_is_new_by_name_and_old_by_descriptor(at):
    descriptor = create('f', b'old')
    put(at.source / 'new', b'newer')
    os.rename(at.source / 'new', at.source / 'f')
    equal(get('f'), b'newer')
    os.fchmod(descriptor, 0o600)
    equal((os.fstat(descriptor).st_size, os.read(descriptor, 9), mode_of('f')), (3, b'old', 0o644))


@case()
def a_name_changes_its_type_and_reuses_an_inode(at):
    path = at.source / 'x'
    kinds = [(put, os.unlink, stat.S_IFREG), (os.mkdir, os.rmdir, stat.S_IFDIR), (os.mkfifo, os.unlink, stat.S_IFIFO)]
    for make, remove, kind in kinds * 3:
        make(path)
        equal(stat.S_IFMT(os.lstat('x').st_mode), kind)
        remove(path)
    for target in 'one', 'two':
        os.symlink(target, path)
        equal(os.readlink('x'), target)
        os.unlink(path)


@case()
def a_directory_that_is_made_again_is_the_new_one(at):
    for name in 'one', 'two', 'three':
        os.mkdir(at.source / 'd')
        put(at.source / 'd' / name)
        equal((os.listdir('d'), get(f'd/{name}')), ([name], b''))
        os.unlink(at.source / 'd' / name)
        os.rmdir(at.source / 'd')


@case()
def a_working_directory_follows_a_rename(at):
    os.mkdir('d')
    put('d/f', b'mine')
    os.chdir('d')
    os.rename(at.source / 'd', at.source / 'moved')
    os.mkdir(at.source / 'd')
    put('new')
    equal((get('f'), os.listdir(at.source / 'd')), (b'mine', []))


@case()
def a_parent_and_its_child_change_places(at):
    os.makedirs('a/b')
    put('a/b/f', b'data')
    os.rename(at.source / 'a/b', at.source / 'b')
    os.rename(at.source / 'a', at.source / 'b/a')
    equal((os.listdir('b/a'), get('b/f')), ([], b'data'))


@case()
def a_write_leaves_its_neighbours_in_the_page_alone(at):
    descriptor = create('f', b'....')
    os.pread(descriptor, 4, 0)
    os.pwrite(os.open(at.source / 'f', os.O_WRONLY), b'a', 0)
    os.pwrite(descriptor, b'z', 3)
    equal(get(at.source / 'f'), b'a..z')


@case()
def appends_from_both_sides_stay_whole(at):
    put('log')

    def lines(writer):
        return [b'%d %d %s\n' % (writer, n, b'x' * (n * 37 % 5000)) for n in range(200)]

    def write(writer):
        descriptor = os.open([at.directory, at.source][writer % 2] / 'log', os.O_WRONLY | os.O_APPEND)
        for line in lines(writer):
            os.write(descriptor, line)

    together(write, 5)
    wanted = sorted(line for writer in range(5) for line in lines(writer))
    for path in at.source / 'log', 'log':
        assert sorted(get(path).splitlines(keepends=True)) == wanted, 'lines are torn or lost'


@case()
def the_position_after_an_append_counts_appends_on_the_source(at):
    descriptor = create('f', b'1', os.O_APPEND)
    append(at.source / 'f', b'2')
    os.write(descriptor, b'3')
    equal(os.lseek(descriptor, 0, os.SEEK_CUR), 3)


@case()
def RWF_APPEND_respects_appends_on_the_source(at):
    descriptor = create('f', b'1')
    append(at.source / 'f', b'2')
    os.pwritev(descriptor, [b'3'], 0, os.RWF_APPEND)
    equal(get(at.source / 'f'), b'123')


@case()
def a_working_directory_follows_a_rename_after_long_disuse(at):
    os.mkdir('d')
    os.chdir('d')
    for n in range(300):
        os.mkdir(at.directory / str(n))
    os.rename(at.source / 'd', at.source / 'moved')
    put('f')
    equal(os.listdir(at.source / 'moved'), ['f'])


@case()
def a_lock_brings_the_data_of_its_last_holder(at):
    descriptor = create('f')
    for turn in range(ROUNDS):
        put(at.source / 'f', b'%02d' % turn)
        os.utime(at.source / 'f', (turn, turn))
        fcntl.flock(descriptor, fcntl.LOCK_SH)
        equal(os.pread(descriptor, 9, 0), b'%02d' % turn)


@case()
def a_lock_brings_new_data_of_the_same_size_and_time(at):
    descriptor = create('f')
    for turn, take in enumerate([fcntl.flock, fcntl.lockf] * 4):
        put(at.source / 'f', b'%d' % turn)
        os.utime(at.source / 'f', ns=(1, 1))
        take(descriptor, fcntl.LOCK_SH)
        if turn >= 4:
            equal((os.fstat(descriptor).st_mtime_ns, os.stat('f').st_mtime_ns), (1, 1))
        equal(os.pread(descriptor, 9, 0), b'%d' % turn)
        if turn >= 6:
            equal(os.fstat(descriptor).st_mtime_ns, 1)
        take(descriptor, fcntl.LOCK_UN)
