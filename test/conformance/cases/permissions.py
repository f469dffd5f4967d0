"""Modes, umasks and ACLs, as they bind the user who mounted."""
import os
import shutil
import socket
import subprocess

from kit import case, create, equal, get, like_source, mode_of, outcome, put
from syscalls import acl, fallocate

ACCESS_ACL, DEFAULT_ACL = 'system.posix_acl_access', 'system.posix_acl_default'
MAKERS = {
    'file': lambda name: put(name, mode=0o777),
    'directory': os.mkdir,
    'fifo': lambda name: os.mkfifo(name, 0o777),
}


def made_under(umask):
    os.umask(umask)
    for kind, make in MAKERS.items():
        make(f'{kind}{umask}')
    return [mode_of(f'{kind}{umask}') for kind in MAKERS]


@case()
def the_umask_of_the_caller_applies(at):
    for umask in 0, 0o022, 0o077, 0o027, 0o777:
        equal(made_under(umask), [0o777 & ~umask] * 3)


@case()
def a_default_ACL_overrides_the_umask(at):
    os.setxattr('.', DEFAULT_ACL, acl(7, 7, 5, mask=7, users=[(os.getuid(), 7)]))
    for umask in 0, 0o022, 0o077:
        equal(made_under(umask), [0o775] * 3)
    equal(os.getxattr('directory0', DEFAULT_ACL), os.getxattr('.', DEFAULT_ACL))


@case()
def an_ACL_and_the_mode_follow_each_other(at):
    put('f')
    users = [(os.getuid(), 6)]
    os.setxattr('f', ACCESS_ACL, acl(6, 4, 0, mask=6, users=users))
    equal(mode_of('f'), 0o660)
    os.chmod('f', 0o640)
    equal(os.getxattr('f', ACCESS_ACL), acl(6, 4, 0, mask=4, users=users))
    os.removexattr('f', ACCESS_ACL)
    equal(ACCESS_ACL in os.listxattr(at.source / 'f'), False)


@case()
def an_ACL_changed_on_the_source_is_seen(at):
    put('f')
    for rights in 4, 6:
        wanted = acl(6, 4, 0, mask=6, users=[(os.getuid(), rights)])
        os.setxattr(at.source / 'f', ACCESS_ACL, wanted)
        equal(os.getxattr('f', ACCESS_ACL), wanted)


@case('staged')
def a_setgid_directory_hands_down_its_group(at):
    os.chdir('staged/project')
    equal(made_under(0o002), [0o775, 0o2775, 0o775])
    equal({os.stat(at.source / 'staged/project' / f'{kind}2').st_gid for kind in MAKERS}, {100})


@case('staged')
def the_files_of_a_colleague_give_the_rights_of_the_group(at):
    def observe(project):
        shared = project / 'shared'
        attempts = [(put, shared, b'new'), (os.utime, shared), (os.utime, shared, (1, 2)), (os.chmod, shared, 0o664)]
        return [outcome(*attempt) for attempt in [*attempts, (get, project / 'private')]]

    equal(observe(at.directory / 'staged/project'), observe(at.source / 'staged/project'))


@case()
def the_mode_of_a_file_decides_what_opens(at):
    def observe():
        put('f', b'data')
        for mode in 0, 0o200, 0o400, 0o500:
            os.chmod('f', mode)
            yield [outcome(lambda: os.close(os.open('f', flags))) for flags in (os.O_RDONLY, os.O_WRONLY, os.O_RDWR)]
            yield [os.access('f', wanted) for wanted in (os.F_OK, os.R_OK, os.W_OK, os.X_OK)]
            yield outcome(os.truncate, 'f', 1), outcome(os.setxattr, 'f', 'user.a', b'')

    like_source(at, lambda: list(observe()))


@case()
def the_mode_of_a_directory_decides_what_is_reached(at):
    def observe():
        os.mkdir('d')
        put('d/f')
        for mode in 0, 0o100, 0o400, 0o500:
            os.chmod('d', mode)
            yield outcome(os.listdir, 'd'), outcome(get, 'd/f'), outcome(os.mkdir, 'd/f2'), outcome(os.chdir, 'd/f')

    like_source(at, lambda: list(observe()))


@case()
def dot_and_dot_dot_need_the_right_to_search(at):
    def observe():
        os.mkdir('d', 0o600)
        return [outcome(os.stat, path) == 'EACCES' for path in ('d/.', 'd/..')]

    like_source(at, observe)


@case()
def a_missing_right_is_reported_before_a_wrong_type(at):
    def observe():
        os.makedirs('d/inner')
        os.chmod('d', 0o500)
        return outcome(os.unlink, 'd/inner')

    like_source(at, observe)


@case()
def an_open_file_keeps_its_rights(at):
    os.mkdir('d')
    descriptor = create('d/f')
    os.chmod('d/f', 0)
    os.chmod('d', 0)
    os.write(descriptor, b'data')
    os.ftruncate(descriptor, 3)
    equal(os.pread(descriptor, 9, 0), b'dat')


@case()
def a_working_directory_needs_no_rights_on_its_parents(at):
    os.makedirs('a/b')
    os.chdir('a/b')
    os.chmod('..', 0)
    put('f', b'data')
    equal(get('f'), b'data')


@case()
def a_binary_runs_without_the_right_to_read_it(at):
    shutil.copy('/bin/true', 'true')
    os.chmod('true', 0o111)
    equal(subprocess.call('./true'), 0)


@case()
def a_binary_needs_the_execute_bit_of_its_caller(at):
    def observe():
        shutil.copy('/bin/true', 'true')
        os.chmod('true', 0o655)
        return outcome(subprocess.call, './true')

    like_source(at, observe)


@case()
def the_mode_of_a_FIFO_or_socket_binds_its_owner(at):
    def observe():
        os.mkfifo('fifo', 0)
        server = socket.socket(socket.AF_UNIX)
        server.bind('socket')
        server.listen()
        os.chmod('socket', 0)
        client = socket.socket(socket.AF_UNIX)
        return outcome(lambda: os.close(os.open('fifo', os.O_RDWR))), outcome(client.connect, 'socket')

    like_source(at, observe)


def modes_after_changes():
    """The mode of a setuid and setgid file after each kind of change."""
    changes = [
        lambda descriptor: os.write(descriptor, b'x'),
        lambda descriptor: os.ftruncate(descriptor, 1),
        lambda descriptor: os.open('f', os.O_WRONLY | os.O_TRUNC),
        lambda descriptor: os.fchown(descriptor, -1, os.getgid()),
        lambda descriptor: outcome(fallocate, descriptor, 0, 0, 9) == 0 or os.write(descriptor, b'x'),
    ]
    modes = []
    for change in changes:
        descriptor = create('f', b'data')
        os.chmod('f', 0o6755)
        change(descriptor)
        modes.append(oct(mode_of('f')))
    return modes


@case()
def changes_clear_the_setuid_bits_as_on_the_source(at):
    like_source(at, modes_after_changes)


@case()
def chown_is_allowed_as_on_the_source(at):
    def observe():
        put('f')
        os.symlink('f', 'link')
        owners = (4_000_000_000, -1), (-1, os.getgid())
        results = [outcome(os.lchown, name, *owner) for name in ('link', 'f') for owner in owners]
        return results, [os.lstat(name)[4:6] for name in ('link', 'f')]

    like_source(at, observe)
