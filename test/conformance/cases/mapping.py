"""Memory maps, and programs that run from the directory."""
import mmap
import os
import shutil
import sqlite3
import subprocess

from kit import case, create, elsewhere, equal, fails, get, put


@case()
def a_private_map_changes_nothing(at):
    view = mmap.mmap(create('f', b'data'), 4, mmap.MAP_PRIVATE)
    view[:1] = b'D'
    equal((view[:], get('f')), (b'Data', b'data'))


@case()
def a_shared_map_reaches_the_source_at_msync(at):
    view = mmap.mmap(create('f', bytes(10000)), 10000)
    view[4094:4098] = b'data'
    view.flush()
    equal(get(at.source / 'f'), bytes(4094) + b'data' + bytes(5902))


@case()
def a_shared_map_outlives_its_descriptor(at):
    def change():
        descriptor = create('f', b'data')
        view = mmap.mmap(descriptor, 4)
        os.close(descriptor)
        view[:] = b'DATA'
        view.close()

    elsewhere(change)
    equal((get(at.source / 'f'), get('f')), (b'DATA', b'DATA'))


@case()
def a_shared_map_agrees_with_read_and_write(at):
    descriptor = create('f', b'....')
    view = mmap.mmap(descriptor, 4)
    view[:1] = b'a'
    equal(os.pread(descriptor, 4, 0), b'a...')
    os.pwrite(descriptor, b'b', 1)
    equal(view[:], b'ab..')
    view[2:3] = b'c'
    view.flush()
    equal(get(at.source / 'f'), b'abc.')


@case()
def a_shared_map_is_shared_between_processes_and_hard_links(at):
    view = mmap.mmap(create('f', b'....'), 4)
    os.link('f', 'g')
    equal(view[:], b'....')
    elsewhere(lambda: mmap.mmap(os.open('g', os.O_RDWR), 4).write(b'data'))
    equal(view[:], b'data')


@case()
def a_shared_map_is_not_appended(at):
    view = mmap.mmap(create('f', b'data', os.O_APPEND), 4)
    view[:] = b'DATA'
    view.flush()
    equal(get(at.source / 'f'), b'DATA')


@case()
def a_shared_map_of_an_O_DIRECT_file_is_written(at):
    view = mmap.mmap(create('f', b'data', os.O_DIRECT), 4)
    view[:] = b'DATA'
    view.flush()
    equal(get(at.source / 'f'), b'DATA')


@case()
def a_shared_map_is_shared_with_the_source_at_once(at):
    view = mmap.mmap(create('f', b'....'), 4)
    other = mmap.mmap(os.open(at.source / 'f', os.O_RDWR), 4)
    view[:] = b'data'
    equal(other[:], b'data')


@case()
def a_map_is_the_buffer_of_a_write_to_another_file(at):
    data = os.urandom(300000)
    put('copy', mmap.mmap(create('f', data), len(data), mmap.MAP_PRIVATE))
    assert get(at.source / 'copy') == data


@case()
def SQLite_works_in_WAL_mode(at):
    writer, reader = sqlite3.connect('db', isolation_level=None), sqlite3.connect('db')
    writer.execute('pragma synchronous=off')
    equal(writer.execute('pragma journal_mode=wal').fetchone(), ('wal',))
    writer.executescript('create table t(x); insert into t values (1), (2)')
    equal(reader.execute('select sum(x) from t').fetchone(), (3,))


@case()
def a_binary_and_a_script_run(at):
    shutil.copy('/bin/cat', 'cat')
    put('script', b'#!/bin/sh\necho hello | ./cat\n', 0o755)
    equal(subprocess.check_output('./script'), b'hello\n')
    os.chmod('cat', 0o644)
    fails('EACCES', subprocess.run, './cat')


@case()
def a_running_binary_is_busy_but_can_be_replaced(at):
    shutil.copy('/bin/cat', 'cat')
    process = subprocess.Popen('./cat', stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    fails('ETXTBSY', os.open, 'cat', os.O_WRONLY | os.O_TRUNC)
    put('new')
    os.rename('new', 'cat')
    equal(process.communicate(b'alive')[0], b'alive')
