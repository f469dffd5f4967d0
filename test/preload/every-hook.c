/*
 * Calls each hooked function and system call once, in a directory of its own that holds `file`, `dir` and `link`.
 * For each it prints that directory, the name that the call must be counted on, and the operations to expect there.
 * The stage is set by system calls that no hook sees.
 */
#define _GNU_SOURCE
#include "../../packages/probe/src/system.h"
#include "../../packages/probe/src/system_calls.h"
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <ftw.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

static char label[64], file[80], dir[80], link_[80], fresh[80], pattern[80], buffer[4096], command[4200], *self;
static long fd, at, top, result, pipes[2], zero, how[3];
static struct iovec vector = {buffer, 10};
static char *arguments[] = {"every-hook", file, NULL}, *no_variables[] = {NULL};

static void prepare(const char *prefix, const char *name) {
  int ends[2];
  KERNEL(SYS_fchdir, top);
  chdir(".");
  closefrom(top + 1);
  sprintf(label, "%s%s", prefix, name);
  sprintf(file, "%s/file", label), sprintf(dir, "%s/dir", label), sprintf(link_, "%s/link", label);
  sprintf(fresh, "%s/new", label), sprintf(pattern, "%s/newXXXXXX", label), sprintf(command, "%s %s", self, file);
  KERNEL(SYS_mkdirat, top, label, 0755), KERNEL(SYS_mkdirat, top, dir, 0755), KERNEL(SYS_symlinkat, "file", top, link_);
  at = KERNEL(SYS_openat, top, label, O_RDONLY);
  fd = KERNEL(SYS_openat, top, file, O_RDWR | O_CREAT, 0644);
  KERNEL(SYS_pwrite64, fd, buffer, 100, 0), KERNEL(SYS_fsetxattr, fd, "user.a", "b", 1, 0);
  KERNEL(SYS_pipe2, ends, 0);
  pipes[0] = ends[0], pipes[1] = ends[1];
}

typedef long (*function)(long, ...);

/* Some have only old versions, which `dlsym` finds in the probe but not in libc. */
static function find(const char *name) { return dlsym(RTLD_DEFAULT, name); }

#define WORDS(a, b, c, d, e, f, ...) (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f)
#define ROW(prefix, name, expected, before, call, after) \
  prepare(prefix, #name), before, result = call, after, printf("%s %s\n", label, expected), fflush(stdout);
/* F is a function, S a system call and B both. The longer forms run something before and after it. */
#define F_(name, expected, before, after, ...) \
  ROW("", name, expected, before, find(#name)(WORDS(__VA_ARGS__, 0, 0, 0, 0, 0, 0)), after)
#define S_(name, expected, before, after, ...) \
  ROW("SYS_", name, expected, before, syscall(SYS_##name, WORDS(__VA_ARGS__, 0, 0, 0, 0, 0, 0)), after)
#define B_(...) F_(__VA_ARGS__) S_(__VA_ARGS__)
#define F(name, expected, ...) F_(name, expected, 0, 0, __VA_ARGS__)
#define S(name, expected, ...) S_(name, expected, 0, 0, __VA_ARGS__)
#define B(...) F(__VA_ARGS__) S(__VA_ARGS__)
#define F64(name, ...) F(name, __VA_ARGS__) F(name##64, __VA_ARGS__)
#define B64(name, ...) B(name, __VA_ARGS__) F(name##64, __VA_ARGS__)
#ifdef __x86_64__
#define X86_S S
#define X86_B_ B_
#else
#define X86_S(...)
#define X86_B_ F_
#endif
#define X86_B(...) F(__VA_ARGS__) X86_S(__VA_ARGS__)
#define X86_B64(name, ...) X86_B(name, __VA_ARGS__) F(name##64, __VA_ARGS__)

/* clang-format off */
static void data(void) {
  B(read, "file read", fd, buffer, 10) F(__read, "file read", fd, buffer, 10) F(__read_chk, "file read", fd, buffer, 10, 10)
  F(pread, "file read", fd, buffer, 10, 5) B(pread64, "file read", fd, buffer, 10, 5) F(__pread64, "file read", fd, buffer, 10, 5)
  F(__pread_chk, "file read", fd, buffer, 10, 5, 10) F(__pread64_chk, "file read", fd, buffer, 10, 5, 10)
  B(readv, "file read", fd, &vector, 1) B64(preadv, "file read", fd, &vector, 1, 5)
  B(preadv2, "file read", fd, &vector, 1, 5) F(preadv64v2, "file read", fd, &vector, 1, 5)
  B(write, "file write", fd, buffer, 10) F(__write, "file write", fd, buffer, 10)
  F(pwrite, "file write", fd, buffer, 10, 5) B(pwrite64, "file write", fd, buffer, 10, 5) F(__pwrite64, "file write", fd, buffer, 10, 5)
  B(writev, "file write", fd, &vector, 1) B64(pwritev, "file write", fd, &vector, 1, 5)
  B(pwritev2, "file write", fd, &vector, 1, 5) F(pwritev64v2, "file write", fd, &vector, 1, 5)
  B64(sendfile, "file read", pipes[1], fd, 0, 10) B(splice, "file read", fd, 0, pipes[1], 0, 10)
  B(copy_file_range, "file copy", fd, &(long){0}, fd, &(long){50}, 10)
  B64(lseek, "file lseek", fd, 0, SEEK_DATA) F(__lseek, "file lseek", fd, 0, SEEK_DATA)
  B64(mmap, "file mapping", 0, 100, PROT_READ, MAP_SHARED, fd)
}

/* Has the probe learn `at` as the directory's. If it then missed a `dup` or `close`, the next call would count there. */
static void known(void) { fstat(at, (struct stat *)buffer); }
static void reuse(void) { KERNEL(SYS_openat, top, file, O_RDONLY), fsync(at); }

static void descriptors(void) {
  X86_B64(open, "file open", file, O_RDONLY) F64(__open, "file open", file, O_RDONLY)
  F(__open_2, "file open", file, O_RDONLY) F(__open64_2, "file open", file, O_RDONLY)
  B64(openat, "file open", at, "file", O_RDONLY) F(__openat_2, "file open", at, "file", O_RDONLY)
  F(__openat64_2, "file open", at, "file", O_RDONLY) S(openat2, "file open", at, "file", how, sizeof how)
  X86_B64(creat, "new create", fresh, 0644) F64(mkstemp, "new create", pattern) F64(mkstemps, "new create", pattern, 0)
  F64(mkostemp, "new create", pattern, 0) F64(mkostemps, "new create", pattern, 0, 0)
  B_(close, "file fsync release", fsync(fd), 0, fd) F_(__close, "file fsync release", fsync(fd), 0, fd)
  B_(close_range, "file fsync", known(), reuse(), at, at)
  F_(closefrom, "file fsync", known(), reuse(), at)
  B_(dup, "file fsync", (known(), KERNEL(SYS_close, at)), fsync(result), fd)
  X86_B_(dup2, "file fsync", known(), fsync(at), fd, at) F_(__dup2, "file fsync", known(), fsync(at), fd, at)
  B_(dup3, "file fsync", known(), fsync(at), fd, at)
  B64(fcntl, "file lock", fd, F_GETLK, &(struct flock){F_RDLCK}) F(__fcntl, "file lock", fd, F_GETLK, &(struct flock){F_RDLCK})
}

#ifdef __x86_64__
enum { STAT_VERSION = 1 };
#else
enum { STAT_VERSION = 0 };
#endif
#define ATTRIBUTES(name, ...) \
  B(name, "file " #name, file, __VA_ARGS__) B(l##name, "file " #name, file, __VA_ARGS__) \
  B(f##name, "file " #name, fd, __VA_ARGS__) S(name##at, "file " #name, at, "file", 0, "user.a")

static void metadata(void) {
  X86_B64(stat, "file getattr", file, buffer) X86_B64(lstat, "link getattr", link_, buffer) B64(fstat, "file getattr", fd, buffer)
  F64(fstatat, "file getattr", at, "file", buffer) S(newfstatat, "file getattr", at, "file", buffer)
  F64(__xstat, "file getattr", STAT_VERSION, file, buffer) F64(__lxstat, "file getattr", STAT_VERSION, file, buffer)
  F64(__fxstat, "file getattr", STAT_VERSION, fd, buffer) F64(__fxstatat, "file getattr", STAT_VERSION, at, "file", buffer)
  B(statx, "file getattr", at, "file", 0, STATX_SIZE, buffer)
  B64(statfs, "file statfs", file, buffer) F(__statfs, "file statfs", file, buffer) F64(statvfs, "file statfs", file, buffer)
  B64(fstatfs, "file statfs", fd, buffer) F64(fstatvfs, "file statfs", fd, buffer)
  X86_B(access, "file access", file) F(eaccess, "file access", file) F(euidaccess, "file access", file)
  B(faccessat, "file access", at, "file") S(faccessat2, "file access", at, "file")
  X86_B(readlink, "link readlink", link_, buffer, 10) F(__readlink_chk, "link readlink", link_, buffer, 10, 10)
  B(readlinkat, "link readlink", at, "link", buffer, 10) F(__readlinkat_chk, "link readlink", at, "link", buffer, 10, 10)
  X86_B(mkdir, "new mkdir", fresh, 0755) B(mkdirat, "new mkdir", at, "new", 0755) F(mkdtemp, "new mkdir", pattern)
  X86_B(mknod, "new mknod", fresh, S_IFIFO) B(mknodat, "new mknod", at, "new", S_IFIFO)
  F(__xmknod, "new mknod", 0, fresh, S_IFIFO, &zero) F(__xmknodat, "new mknod", 0, at, "new", S_IFIFO, &zero)
  F(mkfifo, "new mknod", fresh) F(mkfifoat, "new mknod", at, "new")
  X86_B(symlink, "new symlink", "file", fresh) B(symlinkat, "new symlink", "file", at, "new")
  X86_B(link, "new link", file, fresh) B(linkat, "new link", top, file, at, "new")
  X86_B(unlink, "file unlink", file) F(remove, "file unlink", file) B(unlinkat, "dir rmdir", at, "dir", AT_REMOVEDIR)
  X86_B(rmdir, "dir rmdir", dir) X86_B(rename, "new rename", file, fresh)
  B(renameat, "new rename", at, "file", top, fresh) B(renameat2, "new rename", at, "file", top, fresh)
  X86_B(chmod, "file chmod", file, 0600) F(lchmod, "file chmod", file, 0600) B(fchmod, "file chmod", fd, 0600)
  B(fchmodat, "file chmod", at, "file", 0600) S(fchmodat2, "file chmod", at, "file", 0600)
  X86_B(chown, "file chown", file, -1, -1) X86_B(lchown, "link chown", link_, -1, -1)
  B(fchown, "file chown", fd, -1, -1) B(fchownat, "file chown", at, "file", -1, -1)
  X86_B(utime, "file utimens", file) X86_B(utimes, "file utimens", file) F(lutimes, "link utimens", link_)
  F(futimes, "file utimens", fd) F(futimens, "file utimens", fd)
  X86_B(futimesat, "file utimens", at, "file") B(utimensat, "file utimens", at, "file")
  B64(truncate, "file truncate", file, 5) B64(ftruncate, "file truncate", fd, 5)
  B64(fallocate, "file fallocate", fd, 0, 0, 10) F64(posix_fallocate, "file fallocate", fd, 0, 10)
  B(fsync, "file fsync", fd) B(fdatasync, "file fsync", fd) B(flock, "file flock", fd, LOCK_SH) F64(lockf, "file lock", fd, F_TEST)
  /* It fails at once on such a descriptor. A real one would wait for all that the machine has written. */
  B(syncfs, "file open fsync", open(file, O_PATH))
  ATTRIBUTES(getxattr, "user.a", buffer, 10) ATTRIBUTES(setxattr, "user.a", "c", 1)
  ATTRIBUTES(listxattr, buffer, 100) ATTRIBUTES(removexattr, "user.a")
}

static int visit(const char *path, const struct stat *status, int kind, struct FTW *place) {
  if (strcmp(path + place->base, "file") == 0) access("file", F_OK);
  return 0;
}

static void directories(void) {
  DIR *stream;
  /* The first call makes the probe remember the working directory. */
  B_(chdir, "file access", access(".", F_OK), access("file", F_OK), label)
  B_(fchdir, "file access", access(".", F_OK), access("file", F_OK), at)
  F(opendir, "dir opendir", dir) F_(closedir, "dir opendir releasedir", stream = opendir(dir), 0, stream)
  F_(readdir, "dir opendir readdir", stream = opendir(dir), 0, stream) F_(readdir64, "dir opendir readdir", stream = opendir(dir), 0, stream)
  F_(readdir_r, "dir opendir readdir", stream = opendir(dir), 0, stream, buffer, &result)
  F_(readdir64_r, "dir opendir readdir", stream = opendir(dir), 0, stream, buffer, &result)
#define DIRECTORY KERNEL(SYS_openat, at, "dir", O_RDONLY)
  B(getdents64, "dir readdir", DIRECTORY, buffer, 1000) X86_S(getdents, "dir readdir", DIRECTORY, buffer, 1000)
  F64(getdirentries, "dir readdir", DIRECTORY, buffer, 1000, &result)
  F64(scandir, "dir readdir", dir, buffer) F64(scandirat, "dir readdir", at, "dir", buffer)
  F64(nftw, "file access", label, visit, 4, FTW_CHDIR | FTW_PHYS)
}

static long print_list(const char *name, int is_checked, ...) {
  va_list list;
  va_start(list, is_checked);
  return is_checked ? find(name)(fd, 1, "%d", list) : find(name)(fd, "%d", list);
}

static void streams(void) {
  FILE *stream;
  F64(fopen, "file open", file, "r") F64(freopen, "file open", file, "r", fopen("/dev/null", "r"))
  F_(fdopen, "file getattr write", 0, (fputs("x", (FILE *)result), fflush((FILE *)result)), fd, "a")
  F_(fclose, "file open release", stream = fopen(file, "r"), 0, stream)
  F(dprintf, "file ?getattr write", fd, "text") F(__dprintf_chk, "file ?getattr write", fd, 1, "text")
  ROW("", vdprintf, "file ?getattr write", 0, print_list("vdprintf", 0, 7), 0)
  ROW("", __vdprintf_chk, "file ?getattr write", 0, print_list("__vdprintf_chk", 1, 7), 0)
}

/* Each starts this program with no environment, in which it calls `access`. Only a hook can put the probe back. */
#define IN_CHILD(kind, name, ...) kind##_(name, "file access", 0, wait(NULL), __VA_ARGS__)
#define EXEC(prefix, name, call) ROW(prefix, name, "file access", 0, (fork() ? wait(NULL) : (clearenv(), call, _exit(1), 0)), 0)
static int in_clone(void *unused) { return access(file, F_OK); }

static void processes(void) {
  static char stack[1 << 16];
  EXEC("", execl, execl(self, "x", file, NULL)) EXEC("", execlp, execlp(self, "x", file, NULL))
  EXEC("", execle, execle(self, "x", file, NULL, no_variables))
  EXEC("", execv, execv(self, arguments)) EXEC("", execvp, execvp(self, arguments))
  EXEC("", execve, execve(self, arguments, no_variables)) EXEC("", execvpe, execvpe(self, arguments, no_variables))
  EXEC("", execveat, find("execveat")(top, self, arguments, no_variables, 0))
  EXEC("", fexecve, fexecve(open(self, O_RDONLY), arguments, no_variables))
  EXEC("SYS_", execve, syscall(SYS_execve, self, arguments, no_variables))
  EXEC("SYS_", execveat, syscall(SYS_execveat, top, self, arguments, no_variables, 0))
  IN_CHILD(F, posix_spawn, 0, self, 0, 0, arguments, no_variables) IN_CHILD(F, posix_spawnp, 0, self, 0, 0, arguments, no_variables)
  IN_CHILD(F, clone, in_clone, stack + sizeof stack, SIGCHLD | CLONE_VM | CLONE_VFORK)
  F(system, "file access", command) F_(popen, "file access", 0, pclose((FILE *)result), command, "r")
  F(pclose, "file access", popen(command, "r"))
}
/* clang-format on */

int main(int count, char **given) {
  if (count > 1) return access(given[1], F_OK);
  self = realpath("/proc/self/exe", NULL);
  top = KERNEL(SYS_openat, AT_FDCWD, ".", O_RDONLY);
  data(), descriptors(), metadata(), directories(), streams(), processes();
}
