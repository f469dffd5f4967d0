"""Listing directories."""
import os
import socket
import stat

from kit import case, equal, fails, put
from syscalls import entries, some_entries


def fill(directory, count):
    names = [f'{n:0{n % 60 + 1}}' for n in range(count)]
    for name in names:
        os.mknod(directory / name)
    return sorted([b'.', b'..', *[name.encode() for name in names]])


def names_of(found):
    return sorted(entry[0] for entry in found)


@case()
def each_entry_comes_once_whatever_the_buffer(at):
    expected = fill(at.source, 300)
    for size in 100, 1000, 1 << 20:
        equal(names_of(entries(os.open('.', os.O_RDONLY), size)), expected)


@case()
def a_rewind_gives_the_same_entries_and_new_ones(at):
    expected = fill(at.source, 300)
    descriptor = os.open('.', os.O_RDONLY)
    first = entries(descriptor)
    os.lseek(descriptor, 0, os.SEEK_SET)
    equal(entries(descriptor), first)
    put('new')
    os.lseek(descriptor, 0, os.SEEK_SET)
    equal(names_of(entries(descriptor)), sorted([*expected, b'new']))


@case('staged')
def seekdir_works_among_100000_entries(at):
    descriptor = os.open('staged/large', os.O_RDONLY)
    found = entries(descriptor)
    equal((len(found), len({entry[0] for entry in found})), (100_002, 100_002))
    for index in 99_990, 7, 50_000, 49_999:
        os.lseek(descriptor, found[index][3], os.SEEK_SET)
        equal(some_entries(descriptor)[:5], found[index + 1 : index + 6])


@case()
def entries_carry_their_type_and_inode(at):
    put('file')
    os.mkdir('directory')
    os.symlink('file', 'link')
    os.mkfifo('fifo')
    socket.socket(socket.AF_UNIX).bind('socket')
    found = [entry for entry in entries(os.open('.', os.O_RDONLY)) if entry[0] != b'..']
    equal(len(found), 6)
    for name, inode, kind, _ in found:
        status = os.lstat(name)
        equal((name, inode, kind), (name, status.st_ino, stat.S_IFMT(status.st_mode) >> 12))


@case()
def removing_while_listing_misses_nothing(at):
    fill(at.source, 300)
    descriptor = os.open('.', os.O_RDONLY)
    while part := some_entries(descriptor, 1000):
        for name in {entry[0] for entry in part} - {b'.', b'..'}:
            os.unlink(name)
    equal(os.listdir(at.source), [])


@case()
def two_listings_do_not_disturb_each_other(at):
    expected = fill(at.source, 300)
    first, second = os.open('.', os.O_RDONLY), os.open('.', os.O_RDONLY)
    start = some_entries(first, 500)
    equal(names_of(entries(second)), expected)
    equal(names_of(start + entries(first)), expected)


@case()
def the_order_is_that_of_the_source(at):
    fill(at.source, 50)
    equal(os.listdir('.'), os.listdir(at.source))


@case()
def link_counts_follow_subdirectories(at):
    os.makedirs('d/a')
    os.mkdir('d/b')
    equal(os.stat('d').st_nlink, os.stat(at.source / 'd').st_nlink)
    fails('ENOTEMPTY', os.rmdir, 'd')
    fails('EISDIR', os.unlink, 'd')
    os.rename('d/a', 'a')
    equal(os.stat('d').st_nlink, os.stat(at.source / 'd').st_nlink)


@case()
def a_removed_working_directory_is_empty_and_takes_no_files(at):
    os.mkdir('d')
    os.chdir('d')
    os.rmdir('../d')
    os.mkdir(at.directory / 'd')
    fails('ENOENT', put, 'f')
    equal((os.stat('.').st_nlink, os.listdir('.')), (0, []))


@case('staged')
def a_walk_visits_more_files_than_the_agent_has_descriptors(at):
    equal(len({os.stat(f'staged/large/{n}').st_ino for n in range(3000)}), 3000)
