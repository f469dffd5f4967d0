"""With --allow-other, each user has the rights that they have on the source."""
import os
import shutil
import socket
import subprocess

from cases.permissions import ACCESS_ACL, modes_after_changes
from kit import Child, as_user, become, case, equal, get, mode_of, outcome, put, together
from syscalls import RENAME_EXCHANGE, acl, call, rename2

ALICE, BOB, TEAM = 5001, 5002, 6000
PR_SET_NAME = 15


@case('others')
def new_files_belong_to_their_maker(at):
    os.chmod('.', 0o777)

    def make(index):
        become(ALICE + index, TEAM + index)
        for turn in range(25):
            put(f'{index}-file{turn}')
            os.mkdir(f'{index}-directory{turn}')
            os.symlink('x', f'{index}-link{turn}')
            os.mkfifo(f'{index}-fifo{turn}')

    together(make, 3)
    owners = {(int(name[0]), *os.lstat(at.source / name)[4:6]) for name in os.listdir('.')}
    equal(owners, {(index, ALICE + index, TEAM + index) for index in range(3)})


@case('others')
def nobody_gets_the_rights_of_the_agent(at):
    put('secret', b'secret', 0o600)
    os.setxattr('secret', 'user.a', b'1')
    os.mkdir('closed', 0o700)
    put('closed/f')
    get('secret'), get('closed/f')
    denied = [(get, 'secret'), (put, 'secret'), (os.truncate, 'secret', 0), (os.getxattr, 'secret', 'user.a')]
    denied += [(os.stat, 'closed/f'), (os.listdir, 'closed'), (os.chdir, 'closed'), (os.utime, 'secret')]
    denied += [(put, 'new'), (os.mkdir, 'new'), (os.unlink, 'secret'), (os.rename, 'secret', 'new')]
    equal([as_user(ALICE, *attempt) for attempt in denied], ['EACCES'] * len(denied))
    forbidden = [(os.chmod, 'secret', 0o666), (os.chown, 'secret', ALICE, -1), (os.utime, 'secret', (1, 2))]
    forbidden += [(os.setxattr, 'secret', 'trusted.a', b''), (os.setxattr, 'secret', ACCESS_ACL, acl(7, 7, 7))]
    equal([as_user(ALICE, *attempt) for attempt in forbidden], ['EPERM'] * len(forbidden))
    equal((as_user(ALICE, os.access, 'secret', os.R_OK), get('secret')), (False, b'secret'))


@case('others')
def trusted_attributes_are_listed_to_root_alone(at):
    put('f')
    os.setxattr('f', 'trusted.a', b'')
    equal(('trusted.a' in os.listxattr('f'), 'trusted.a' in as_user(ALICE, os.listxattr, 'f')), (True, False))


@case('others')
def the_name_of_a_process_gives_it_no_rights(at):
    put('f')
    os.setxattr('f', 'trusted.a', b'')
    become(ALICE)
    call('prctl', PR_SET_NAME, b'\rCapEff:200000', 0, 0, 0)
    equal('trusted.a' in os.listxattr('f'), False)


@case('others')
def supplementary_groups_count(at):
    put('f', b'data', 0o640)
    os.chown('f', 0, TEAM)
    many = [*range(7000, 7900), TEAM]
    equal([as_user(ALICE, get, 'f', groups=groups) for groups in ([TEAM], [], many)], [b'data', 'EACCES', b'data'])


@case('others')
def a_process_that_drops_a_group_loses_its_rights(at):
    put('f', b'data', 0o640)
    os.chown('f', 0, TEAM)
    seen = []
    for groups in [TEAM], []:
        os.setgroups(groups)
        os.setegid(ALICE)
        os.seteuid(ALICE)
        seen.append(outcome(get, 'f'))
        os.seteuid(0)
    equal(seen, [b'data', 'EACCES'])


@case('others')
def ACLs_grant_and_deny(at):
    put('f', b'data')
    os.setxattr('f', ACCESS_ACL, acl(6, 0, 0, mask=4, users=[(ALICE, 4)]))
    equal((as_user(ALICE, get, 'f'), as_user(BOB, get, 'f')), (b'data', 'EACCES'))
    os.setxattr(at.source / 'f', ACCESS_ACL, acl(6, 4, 4, mask=4, users=[(ALICE, 0)]))
    equal((as_user(ALICE, get, 'f'), as_user(BOB, get, 'f')), ('EACCES', b'data'))


@case('others')
def a_sticky_directory_protects_files(at):
    os.chmod('.', 0o1777)
    as_user(ALICE, put, 'f')
    equal([as_user(BOB, os.unlink, 'f'), as_user(BOB, os.rename, 'f', 'g')], ['EPERM', 'EPERM'])
    equal(as_user(ALICE, os.unlink, 'f'), None)


@case('others')
def a_private_FIFO_or_socket_is_private(at):
    os.mkfifo('fifo', 0o600)
    server = socket.socket(socket.AF_UNIX)
    server.bind('socket')
    server.listen()
    equal(as_user(ALICE, os.open, 'fifo', os.O_RDWR), 'EACCES')
    equal(as_user(ALICE, socket.socket(socket.AF_UNIX).connect, 'socket'), 'EACCES')


@case('others')
def a_binary_runs_only_for_those_who_may_run_it(at):
    shutil.copy('/bin/true', 'true')
    for mode, expected in (0o744, 'EACCES'), (0o711, 0):
        os.chmod('true', mode)
        equal(as_user(ALICE, subprocess.call, './true'), expected)


@case('others')
def a_descriptor_keeps_the_rights_of_its_opener(at):
    os.mkdir('closed', 0o700)
    descriptor = os.open('closed/f', os.O_RDWR | os.O_CREAT, 0o600)
    become(ALICE)
    os.write(descriptor, b'data')
    os.ftruncate(descriptor, 3)
    equal((os.pread(descriptor, 9, 0), os.fstat(descriptor).st_size), (b'dat', 3))


@case('others')
def changes_by_a_user_clear_the_setuid_bits(at):
    os.chmod('.', 0o777)
    equal(as_user(ALICE, modes_after_changes), ['0o755'] * 5)
    os.chmod('f', 0o6777)
    equal(as_user(BOB, lambda: os.write(os.open('f', os.O_WRONLY), b'x')), 1)
    equal(mode_of(at.source / 'f'), 0o777)


@case('others')
def a_setuid_program_changes_the_user(at):
    shutil.copy('/usr/bin/id', 'id')
    os.chown('id', BOB, -1)
    os.chmod('id', 0o4755)
    equal(as_user(ALICE, subprocess.check_output, ['./id', '-u']), b'%d\n' % BOB)


@case('others')
def a_symlink_swapped_in_on_the_source_opens_nothing_new(at):
    os.mkdir('closed', 0o700)
    os.mkdir('closed/inner')
    put('closed/inner/f', b'secret')
    os.mkdir('d')
    put('d/f', b'public')
    os.symlink(at.source / 'closed/inner', at.source / 'other')

    def read():
        become(ALICE)
        os.chdir(at.directory)
        return {outcome(get, 'd/f') for _ in range(500)}

    reader = Child(read)
    while get(f'/proc/{reader.pid}/stat').split()[2] != b'Z':
        rename2(at.source / 'd', at.source / 'other', RENAME_EXCHANGE)
    equal(b'secret' in reader.result(), False)
