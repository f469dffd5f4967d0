/*
 * Every function and system call that the probe hooks, but for the variadic ones and `clone` and `vfork`. `hooks.c`
 * reads this file twice, so a function and its system call cannot drift apart. A row's expression makes the call and
 * gives its result, from `call` and the arguments `a` to `f`.
 *
 *   FUNCTION     a function of glibc 2.28, or one that has a stand-in in `stand_ins.c`
 *   SYSTEM_CALL  a number that is passed to `syscall`
 *   VERSION      one version of a function
 */
#ifndef CALL
/* A function and the system call of the same name and arguments. */
#define CALL(name, expression) FUNCTION(name, expression) SYSTEM_CALL(name, expression)
#define CALL_AND_64(name, expression) CALL(name, expression) FUNCTION(name##64, expression)
#define FUNCTION_AND_64(name, expression) FUNCTION(name, expression) FUNCTION(name##64, expression)

/* A function that may be absent. A weak symbol or `dlsym` does not find its hook, so no program takes it for present.
 */
#define FUNCTION_SINCE(version, name, expression) VERSION(name, "@", version, expression)
#define CALL_SINCE(version, name, expression) FUNCTION_SINCE(version, name, expression) SYSTEM_CALL(name, expression)

/* arm64 came later: it lacks the system calls that have an `at` form, and glibc's old versions of functions. */
#ifdef __x86_64__
#define X86_SYSTEM_CALL(name, expression) SYSTEM_CALL(name, expression)
#define VERSIONED(name, version, expression) VERSION(name, "@@", version, expression)
#define OLD_VERSION(name, version, expression) VERSION(name, "@", version, expression)
#define FIRST_GLIBC "GLIBC_2.2.5"
#else
#define X86_SYSTEM_CALL(name, expression)
#define VERSIONED(name, version, expression) FUNCTION(name, expression)
#define OLD_VERSION(name, version, expression)
#define FIRST_GLIBC "GLIBC_2.17"
#endif
#define X86_CALL(name, expression) FUNCTION(name, expression) X86_SYSTEM_CALL(name, expression)
#define X86_CALL_AND_64(name, expression) X86_CALL(name, expression) FUNCTION(name##64, expression)

/* Before glibc 2.34 it is in librt, which a program need not have loaded. */
#define LIBRT_FUNCTION(name, expression) \
  FUNCTION_SINCE(FIRST_GLIBC, name, expression) FUNCTION_SINCE("GLIBC_2.34", name, expression)

#define ATTRIBUTE_CALLS(name, operation)               \
  CALL(name, on_path(call, operation, AT_FDCWD, a))    \
  CALL(l##name, on_path(call, operation, AT_FDCWD, a)) \
  CALL(f##name, on_descriptor(call, operation, a))     \
  SYSTEM_CALL(name##at, on_path(call, operation, a, b))
#endif

/* NOLINTBEGIN(bugprone-branch-clone): as cases of `syscall`, many rows are alike. */

/* Data and offsets. */
CALL(read, on_data(call, OP_READ, a, AT_POSITION, c))
FUNCTION(__read, on_data(call, OP_READ, a, AT_POSITION, c))
FUNCTION(__read_chk, on_data(call, OP_READ, a, AT_POSITION, c))
CALL(readv, on_data(call, OP_READ, a, AT_POSITION, 0))
FUNCTION(pread, on_data(call, OP_READ, a, d, c))
CALL(pread64, on_data(call, OP_READ, a, d, c))
FUNCTION(__pread64, on_data(call, OP_READ, a, d, c))
FUNCTION(__pread_chk, on_data(call, OP_READ, a, d, c))
FUNCTION(__pread64_chk, on_data(call, OP_READ, a, d, c))
CALL_AND_64(preadv, on_data(call, OP_READ, a, d, 0))
CALL(preadv2, on_data(call, OP_READ, a, d, 0))
FUNCTION(preadv64v2, on_data(call, OP_READ, a, d, 0))

CALL(write, on_data(call, OP_WRITE, a, AT_POSITION, c))
FUNCTION(__write, on_data(call, OP_WRITE, a, AT_POSITION, c))
CALL(writev, on_data(call, OP_WRITE, a, AT_POSITION, 0))
FUNCTION(pwrite, on_data(call, OP_WRITE, a, d, c))
CALL(pwrite64, on_data(call, OP_WRITE, a, d, c))
FUNCTION(__pwrite64, on_data(call, OP_WRITE, a, d, c))
CALL_AND_64(pwritev, on_data(call, OP_WRITE, a, d, 0))
FUNCTION(pwritev2, on_flagged_write(call, a, d, e))
FUNCTION(pwritev64v2, on_flagged_write(call, a, d, e))
SYSTEM_CALL(pwritev2, on_flagged_write(call, a, d, f))

CALL_AND_64(sendfile, on_copy(call, b, (int64_t *)c, a, NULL, false))
CALL(splice, on_copy(call, a, (int64_t *)b, c, (int64_t *)d, false))
CALL(copy_file_range, on_copy(call, a, (int64_t *)b, c, (int64_t *)d, true))

CALL_AND_64(lseek, on_seek(call, a, c))
FUNCTION(__lseek, on_seek(call, a, c))
CALL_AND_64(mmap, on_map(call, b, c, d, e))

/* Opening, duplicating and closing. */
X86_CALL_AND_64(open, on_open(call, AT_FDCWD, a, b))
FUNCTION_AND_64(__open, on_open(call, AT_FDCWD, a, b))
FUNCTION(__open_2, on_open(call, AT_FDCWD, a, b))
FUNCTION(__open64_2, on_open(call, AT_FDCWD, a, b))
CALL_AND_64(openat, on_open(call, a, b, c))
FUNCTION(__openat_2, on_open(call, a, b, c))
FUNCTION(__openat64_2, on_open(call, a, b, c))
CALL_SINCE("GLIBC_2.43", openat2, on_openat2(call, a, b, (uint64_t *)c))
X86_CALL_AND_64(creat, on_open(call, AT_FDCWD, a, CREATE_FLAGS))
FUNCTION_AND_64(mkstemp, on_open(call, AT_FDCWD, a, NEW_FILE))
FUNCTION_AND_64(mkstemps, on_open(call, AT_FDCWD, a, NEW_FILE))
FUNCTION_AND_64(mkostemp, on_open(call, AT_FDCWD, a, NEW_FILE | b))
FUNCTION_AND_64(mkostemps, on_open(call, AT_FDCWD, a, NEW_FILE | c))

CALL(close, on_close(call, OP_RELEASE, a))
FUNCTION(__close, on_close(call, OP_RELEASE, a))
CALL(close_range, on_close_range(call, a, b, c))
FUNCTION(closefrom, on_close_range(call, (int)a < 0 ? 0 : a, ~0u, 0))

CALL(dup, on_duplicate(call, a))
X86_CALL(dup2, on_duplicate_onto(call, a, b))
FUNCTION(__dup2, on_duplicate_onto(call, a, b))
CALL(dup3, on_duplicate_onto(call, a, b))
CALL_AND_64(fcntl, on_control(call, a, b, c))
FUNCTION(__fcntl, on_control(call, a, b, c))
CALL(sendmsg, on_send(call, (struct msghdr *)b, 1))
CALL(sendmmsg, on_send(call, (struct msghdr *)b, c))

/* Names, attributes and directories. */
X86_CALL_AND_64(stat, on_path(call, OP_GETATTR, AT_FDCWD, a))
X86_CALL_AND_64(lstat, on_path(call, OP_GETATTR, AT_FDCWD, a))
CALL_AND_64(fstat, on_descriptor(call, OP_GETATTR, a))
FUNCTION_AND_64(fstatat, on_path(call, OP_GETATTR, a, b))
SYSTEM_CALL(newfstatat, on_path(call, OP_GETATTR, a, b))
FUNCTION_AND_64(__xstat, on_path(call, OP_GETATTR, AT_FDCWD, b))
FUNCTION_AND_64(__lxstat, on_path(call, OP_GETATTR, AT_FDCWD, b))
FUNCTION_AND_64(__fxstat, on_descriptor(call, OP_GETATTR, b))
FUNCTION_AND_64(__fxstatat, on_path(call, OP_GETATTR, b, c))
CALL(statx, on_path(call, OP_GETATTR, a, b))
CALL_AND_64(statfs, on_path(call, OP_STATFS, AT_FDCWD, a))
FUNCTION(__statfs, on_path(call, OP_STATFS, AT_FDCWD, a))
FUNCTION_AND_64(statvfs, on_path(call, OP_STATFS, AT_FDCWD, a))
CALL_AND_64(fstatfs, on_descriptor(call, OP_STATFS, a))
FUNCTION_AND_64(fstatvfs, on_descriptor(call, OP_STATFS, a))
X86_CALL(access, on_path(call, OP_ACCESS, AT_FDCWD, a))
FUNCTION(eaccess, on_path(call, OP_ACCESS, AT_FDCWD, a))
FUNCTION(euidaccess, on_path(call, OP_ACCESS, AT_FDCWD, a))
CALL(faccessat, on_path(call, OP_ACCESS, a, b))
SYSTEM_CALL(faccessat2, on_path(call, OP_ACCESS, a, b))
X86_CALL(readlink, on_path(call, OP_READLINK, AT_FDCWD, a))
FUNCTION(__readlink_chk, on_path(call, OP_READLINK, AT_FDCWD, a))
CALL(readlinkat, on_path(call, OP_READLINK, a, b))
FUNCTION(__readlinkat_chk, on_path(call, OP_READLINK, a, b))

X86_CALL(mkdir, on_path(call, OP_MKDIR, AT_FDCWD, a))
CALL(mkdirat, on_path(call, OP_MKDIR, a, b))
FUNCTION(mkdtemp, on_make_directory(call, (char *)a))
X86_CALL(mknod, on_path(call, OP_MKNOD, AT_FDCWD, a))
CALL(mknodat, on_path(call, OP_MKNOD, a, b))
FUNCTION(__xmknod, on_path(call, OP_MKNOD, AT_FDCWD, b))
FUNCTION(__xmknodat, on_path(call, OP_MKNOD, b, c))
FUNCTION(mkfifo, on_path(call, OP_MKNOD, AT_FDCWD, a))
FUNCTION(mkfifoat, on_path(call, OP_MKNOD, a, b))
X86_CALL(symlink, on_path(call, OP_SYMLINK, AT_FDCWD, b))
CALL(symlinkat, on_path(call, OP_SYMLINK, b, c))
X86_CALL(link, on_path(call, OP_LINK, AT_FDCWD, b))
CALL(linkat, on_path(call, OP_LINK, c, d))
X86_CALL(unlink, on_path(call, OP_UNLINK, AT_FDCWD, a))
FUNCTION(remove, on_path(call, OP_UNLINK, AT_FDCWD, a))
CALL(unlinkat, on_path(call, (c & AT_REMOVEDIR) ? OP_RMDIR : OP_UNLINK, a, b))
X86_CALL(rmdir, on_path(call, OP_RMDIR, AT_FDCWD, a))
X86_CALL(rename, on_rename(call, AT_FDCWD, a, AT_FDCWD, b, 0))
CALL(renameat, on_rename(call, a, b, c, d, 0))
CALL(renameat2, on_rename(call, a, b, c, d, e))

X86_CALL(chmod, on_path(call, OP_CHMOD, AT_FDCWD, a))
FUNCTION(lchmod, on_path(call, OP_CHMOD, AT_FDCWD, a))
CALL(fchmod, on_descriptor(call, OP_CHMOD, a))
CALL(fchmodat, on_path(call, OP_CHMOD, a, b))
SYSTEM_CALL(fchmodat2, on_path(call, OP_CHMOD, a, b))
X86_CALL(chown, on_path(call, OP_CHOWN, AT_FDCWD, a))
X86_CALL(lchown, on_path(call, OP_CHOWN, AT_FDCWD, a))
CALL(fchown, on_descriptor(call, OP_CHOWN, a))
CALL(fchownat, on_path(call, OP_CHOWN, a, b))
X86_CALL(utime, on_path(call, OP_UTIMENS, AT_FDCWD, a))
X86_CALL(utimes, on_path(call, OP_UTIMENS, AT_FDCWD, a))
FUNCTION(lutimes, on_path(call, OP_UTIMENS, AT_FDCWD, a))
FUNCTION(futimes, on_descriptor(call, OP_UTIMENS, a))
FUNCTION(futimens, on_descriptor(call, OP_UTIMENS, a))
X86_CALL(futimesat, on_path(call, OP_UTIMENS, a, b))
CALL(utimensat, on_path(call, OP_UTIMENS, a, b))
CALL_AND_64(truncate, on_path(call, OP_TRUNCATE, AT_FDCWD, a))
CALL_AND_64(ftruncate, on_descriptor(call, OP_TRUNCATE, a))
CALL_AND_64(fallocate, on_descriptor(call, OP_FALLOCATE, a))
FUNCTION_AND_64(posix_fallocate, on_reserve(call, a))
CALL(fsync, on_descriptor(call, OP_FSYNC, a))
CALL(fdatasync, on_descriptor(call, OP_FSYNC, a))
CALL(syncfs, on_descriptor(call, OP_FSYNC, a))
CALL(flock, on_descriptor(call, OP_FLOCK, a))
FUNCTION_AND_64(lockf, on_descriptor(call, OP_LOCK, a))

ATTRIBUTE_CALLS(getxattr, OP_GETXATTR)
ATTRIBUTE_CALLS(setxattr, OP_SETXATTR)
ATTRIBUTE_CALLS(listxattr, OP_LISTXATTR)
ATTRIBUTE_CALLS(removexattr, OP_REMOVEXATTR)

CALL(chdir, on_chdir(call))
CALL(fchdir, on_chdir(call))
CALL(chroot, on_chdir(call))
CALL(setns, on_chdir(call))
SYSTEM_CALL(pivot_root, on_chdir(call))
FUNCTION(daemon, on_chdir(call))
VERSIONED(nftw, "GLIBC_2.3.3", on_walk(call, (d & FTW_CHDIR)))
VERSIONED(nftw64, "GLIBC_2.3.3", on_walk(call, (d & FTW_CHDIR)))
OLD_VERSION(nftw, "GLIBC_2.2.5", on_walk(call, (d & FTW_CHDIR)))
OLD_VERSION(nftw64, "GLIBC_2.2.5", on_walk(call, (d & FTW_CHDIR)))
FUNCTION(fts_open, on_walk(call, true))
FUNCTION(fts64_open, on_walk(call, true))

FUNCTION(opendir, on_opendir(call, (char *)a))
FUNCTION(closedir, on_close(call, OP_RELEASEDIR, a ? ((struct directory_stream *)a)->fd : -1))
FUNCTION_AND_64(readdir, on_readdir(call, (struct directory_stream *)a, false))
FUNCTION(readdir_r, on_readdir(call, (struct directory_stream *)a, true))
FUNCTION(readdir64_r, on_readdir(call, (struct directory_stream *)a, true))
CALL(getdents64, on_descriptor(call, OP_READDIR, a))
X86_SYSTEM_CALL(getdents, on_descriptor(call, OP_READDIR, a))
FUNCTION_AND_64(getdirentries, on_descriptor(call, OP_READDIR, a))
FUNCTION_AND_64(scandir, on_path(call, OP_READDIR, AT_FDCWD, a))
FUNCTION_AND_64(scandirat, on_path(call, OP_READDIR, a, b))

/* stdio. Its reads and writes are hooked in `watch_streams`. */
FUNCTION_AND_64(fopen, on_fopen(call, (char *)a, (char *)b, NULL))
FUNCTION_AND_64(freopen, on_fopen(call, (char *)a, (char *)b, (FILE *)c))
FUNCTION_AND_64(tmpfile, on_tmpfile(call))
FUNCTION(fdopen, on_fdopen(call, a, (char *)b))
FUNCTION(fclose, on_fclose(call, (FILE *)a))
FUNCTION(pclose, on_fclose(call, (FILE *)a))

/* Starting processes and programs. The number is the environment's index in `call->arguments`. */
FUNCTION(execve, on_exec_at(call, AT_FDCWD, a, 2))
SYSTEM_CALL(execve, on_exec_at(call, AT_FDCWD, a, 3))
FUNCTION(execveat, on_exec_at(call, a, b, 3))
SYSTEM_CALL(execveat, on_exec_at(call, a, b, 4))
FUNCTION(fexecve, on_exec_at(call, a, (word) "", 2))
VERSIONED(posix_spawn, "GLIBC_2.15", on_spawn(call, 0))
VERSIONED(posix_spawnp, "GLIBC_2.15", on_spawn(call, SEARCHES_PATH))
OLD_VERSION(posix_spawn, "GLIBC_2.2.5", on_spawn(call, 0))
OLD_VERSION(posix_spawnp, "GLIBC_2.2.5", on_spawn(call, SEARCHES_PATH))
FUNCTION_SINCE("GLIBC_2.39", pidfd_spawn, on_spawn(call, GIVES_PIDFD))
FUNCTION_SINCE("GLIBC_2.39", pidfd_spawnp, on_spawn(call, GIVES_PIDFD | SEARCHES_PATH))
FUNCTION(_exit, on_exit_now(call))
FUNCTION(_Exit, on_exit_now(call))
FUNCTION(system, on_shell(call))
FUNCTION(popen, on_shell(call))
/* `fork` itself needs no hook, since it runs the handlers of `pthread_atfork`. */
FUNCTION_SINCE("GLIBC_2.34", _Fork, on_clone(call, 0))
X86_SYSTEM_CALL(fork, on_clone(call, 0))
SYSTEM_CALL(clone, on_clone(call, 0))
SYSTEM_CALL(clone3, on_clone(call, 0))

/* What the probe cannot follow, and only reports. */
CALL(prctl, on_prctl(call, a, b, c))
CALL(setuid, on_set_user(call))
CALL(setreuid, on_set_user(call))
CALL(setresuid, on_set_user(call))
SYSTEM_CALL(seccomp, on_seccomp(call, a, b, c))
LIBRT_FUNCTION(aio_read, on_aio(call, (struct aiocb *)a))
LIBRT_FUNCTION(aio_read64, on_aio(call, (struct aiocb *)a))
LIBRT_FUNCTION(aio_write, on_aio(call, (struct aiocb *)a))
LIBRT_FUNCTION(aio_write64, on_aio(call, (struct aiocb *)a))
LIBRT_FUNCTION(lio_listio, on_unseen(call, UNSEEN_BY_AIO))
LIBRT_FUNCTION(lio_listio64, on_unseen(call, UNSEEN_BY_AIO))
OLD_VERSION(lio_listio, "GLIBC_2.4", on_unseen(call, UNSEEN_BY_AIO))
OLD_VERSION(lio_listio64, "GLIBC_2.4", on_unseen(call, UNSEEN_BY_AIO))
SYSTEM_CALL(io_submit, on_unseen(call, UNSEEN_BY_AIO))
SYSTEM_CALL(io_uring_setup, on_uring_setup(call, (uint32_t *)b))
/* libaio and liburing make their own system calls. LIBURING_2.4 is the version of all in liburing-ffi. */
FUNCTION_SINCE("LIBAIO_0.1", io_queue_init, on_unseen(call, UNSEEN_BY_AIO))
FUNCTION_SINCE("LIBAIO_0.4", io_setup, on_unseen(call, UNSEEN_BY_AIO))
FUNCTION_SINCE("LIBURING_2.0", io_uring_queue_init, on_unseen(call, UNSEEN_BY_IO_URING))
FUNCTION_SINCE("LIBURING_2.4", io_uring_queue_init, on_unseen(call, UNSEEN_BY_IO_URING))
FUNCTION_SINCE("LIBURING_2.0", io_uring_queue_init_params, on_unseen(call, UNSEEN_BY_IO_URING))
FUNCTION_SINCE("LIBURING_2.4", io_uring_queue_init_params, on_unseen(call, UNSEEN_BY_IO_URING))
FUNCTION_SINCE("LIBURING_2.4", io_uring_queue_init_mem, on_unseen(call, UNSEEN_BY_IO_URING))
FUNCTION_SINCE("LIBURING_2.5", io_uring_queue_init_mem, on_unseen(call, UNSEEN_BY_IO_URING))

/* NOLINTEND(bugprone-branch-clone) */
