/* `syscall`, through which runtimes reach calls that their libc may be too old to have. */
#include "held.h"
#include "journal.h"

/* glibc 2.28 knows none of these. They are the same on every processor. */
enum { CLONE3 = 435, CLOSE_RANGE = 436, OPENAT2 = 437, FCHMODAT2 = 452 };

static word wrap_data(const struct request *request, int number, word a, word b, word c) {
  switch (number) {
  case SYS_copy_file_range:
  case SYS_splice: release(c); break;
  case SYS_sendfile: release(b); break;
  default: break;
  }
  release(a);
  return pass_on(request);
}

/* The calls that x86-64 has from before `openat`. */
static word wrap_older(const struct request *request, int number, word a, word b) {
#if defined(__x86_64__)
  switch (number) {
  case SYS_open: return wrap_open(request, AT_FDCWD, (char *)a, b);
  case SYS_creat: return wrap_open(request, AT_FDCWD, (char *)a, O_WRONLY | O_CREAT | O_TRUNC);
  case SYS_mkdir:
  case SYS_mknod: return wrap_name(request, AT_FDCWD, (char *)a, CREATES);
  case SYS_unlink:
  case SYS_rmdir: return wrap_name(request, AT_FDCWD, (char *)a, REMOVES);
  case SYS_chmod:
  case SYS_chown:
  case SYS_utime:
  case SYS_utimes: return wrap_name(request, AT_FDCWD, (char *)a, CHANGES | FOLLOWS);
  case SYS_rename: return wrap_rename(request, AT_FDCWD, (char *)a, AT_FDCWD, (char *)b, 0);
  case SYS_link: return wrap_link(request, AT_FDCWD, (char *)a, AT_FDCWD, (char *)b, 0);
  case SYS_symlink: return wrap_symlink(request, AT_FDCWD, (char *)b);
  case SYS_dup2: return wrap_duplicate(request, a, b);
  case SYS_stat:
  case SYS_lstat: release_path(AT_FDCWD, (char *)a); break;
  case SYS_fork: leave_all_alone(); break;
  default: break;
  }
#else
  (void)number, (void)a, (void)b;
#endif
  return pass_on(request);
}

REPLACE(word, syscall, word number, word a, word b, word c, word d, word e, word f) {
  const struct request *request = &(struct request){NEXT_DEFINITION(syscall), {number, a, b, c, d, e, f}};
  switch ((int)number) {
  case SYS_openat: return wrap_open(request, a, (char *)b, c);
  case OPENAT2: return c ? wrap_open(request, a, (char *)b, (int)*(uint64_t *)c) : pass_on(request);
  case SYS_close: return wrap_close(request, a);
  case CLOSE_RANGE: return wrap_close_range(request, a, b);
  case SYS_dup: return wrap_duplicate(request, a, -1);
  case SYS_dup3: return wrap_duplicate(request, a, b);
  case SYS_fcntl: return wrap_control(request, a, b);
  case SYS_fsync:
  case SYS_fdatasync:
  case SYS_syncfs: return wrap_sync(request, a);
  case SYS_mkdirat:
  case SYS_mknodat: return wrap_name(request, a, (char *)b, CREATES);
  case SYS_unlinkat: return wrap_name(request, a, (char *)b, REMOVES);
  case SYS_truncate: return wrap_name(request, AT_FDCWD, (char *)a, CHANGES | FOLLOWS);
  case SYS_fchmodat: return wrap_name(request, a, (char *)b, CHANGES | FOLLOWS);
  case FCHMODAT2:
  case SYS_utimensat: return wrap_name(request, a, (char *)b, changes_unless_link(d));
  case SYS_fchownat: return wrap_name(request, a, (char *)b, changes_unless_link(e));
  case SYS_fchmod:
  case SYS_fchown: return wrap_attributes(request, a);
  case SYS_renameat: return wrap_rename(request, a, (char *)b, c, (char *)d, 0);
  case SYS_renameat2: return wrap_rename(request, a, (char *)b, c, (char *)d, e);
  case SYS_linkat: return wrap_link(request, a, (char *)b, c, (char *)d, e);
  case SYS_symlinkat: return wrap_symlink(request, b, (char *)c);
  case SYS_chdir:
  case SYS_fchdir:
  case SYS_unshare:
  case SYS_setns: return journal_chdir(request, true);
  case SYS_statx: return wrap_statx(request, (struct statx *)e);
  case SYS_execve: return wrap_start(request, (char *)a, (char **)c);
  case SYS_execveat: return wrap_start(request, (char *)b, (char **)d);
  case SYS_read:
  case SYS_write:
  case SYS_readv:
  case SYS_writev:
  case SYS_pread64:
  case SYS_pwrite64:
  case SYS_preadv:
  case SYS_pwritev:
  case SYS_preadv2:
  case SYS_pwritev2:
  case SYS_lseek:
  case SYS_fstat:
  case SYS_ftruncate:
  case SYS_fallocate:
  case SYS_sendfile:
  case SYS_splice:
  case SYS_copy_file_range: return wrap_data(request, number, a, b, c);
  case SYS_newfstatat: release_path(a, (char *)b); break;
  case SYS_flock:
  case SYS_ioctl: leave_alone(a); break;
  case SYS_mmap: leave_alone(d & MAP_ANONYMOUS ? -1 : e); break;
  case SYS_clone:
  case CLONE3: leave_all_alone(); break;
  case SYS_exit_group: finish_process(); break;
  default: return wrap_older(request, number, a, b);
  }
  return pass_on(request);
}
