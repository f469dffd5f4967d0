/* Calls that create, remove or change names and attributes. */
#include <stdio.h>
#include <sys/socket.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include "held.h"
#include "journal.h"

enum { EXCHANGES = 2 };

word wrap_attributes(const struct request *request, int fd) {
  journal_descriptor(fd);
  release(fd);
  return pass_on(request);
}

word wrap_name(const struct request *request, int directory, const char *path, unsigned intent) {
  /* `utimensat` takes NULL, and others an empty path, for the descriptor itself. */
  if ((!path || !*path) && directory != AT_FDCWD) return wrap_attributes(request, directory);
  bool is_known = journal_intent(directory, path, intent);
  if (intent != CREATES) release_path(directory, path);
  word result = pass_on(request);
  if ((int)result >= 0 && !is_known) journal_late(directory, path);
  return result;
}

word wrap_rename(const struct request *request, int from_directory, const char *from, int to_directory, const char *to,
                 unsigned flags) {
  release_path(from_directory, from);
  release_path(to_directory, to);
  word result = journal_rename(request, from_directory, from, to_directory, to, flags & EXCHANGES);
  /* A descriptor that was of no interest may now be open on a file that a fix is for. */
  forget_ignored();
  return result;
}

word wrap_symlink(const struct request *request, int directory, const char *path) {
  if (!in_run()) return pass_on(request);
  /* Also beforehand, since another process may use the link before this one goes on. */
  next_path_generation();
  word result = wrap_name(request, directory, path, CREATES);
  next_path_generation();
  return result;
}

word wrap_link(const struct request *request, int from_directory, const char *from, int to_directory, const char *to,
               int flags) {
  if (from && !*from) leave_alone(from_directory);
  else leave_path_alone(from_directory, from);
  journal_intent(from_directory, from, LINKS | (flags & AT_SYMLINK_FOLLOW ? FOLLOWS : 0));
  return wrap_symlink(request, to_directory, to);
}

static word wrap_temporary_file(const struct request *request, const char *pattern) {
  int fd = (int)pass_on(request);
  if (fd >= 0) journal_created(pattern);
  note_opened(fd, 0);
  return fd;
}

static word wrap_temporary_directory(const struct request *request, const char *pattern) {
  word result = pass_on(request);
  if (result) journal_created(pattern);
  return result;
}

static word wrap_bind(const struct request *request, const struct sockaddr_un *address, socklen_t bytes) {
  size_t start = offsetof(struct sockaddr_un, sun_path);
  if (!address || bytes <= start || bytes > sizeof *address || address->sun_family != AF_UNIX) return pass_on(request);
  char path[sizeof address->sun_path + 1] = {0};
  memcpy(path, address->sun_path, bytes - start);
  return *path ? wrap_name(request, AT_FDCWD, path, CREATES) : pass_on(request);
}

/* For a call whose own `open` or `unlink` passes no wrapper. */
static word announced(const struct request *request, const char *directory, const char *name, unsigned intent) {
  char path[PATH_BYTES];
  if (name && snprintf(path, sizeof path, "%s%s", directory, name) < PATH_BYTES) journal_intent(AT_FDCWD, path, intent);
  return pass_on(request);
}

static word wrap_chroot(const struct request *request) {
  if (in_run()) write_record_once(RECORD_DOUBT, "namespace ", "/");
  return pass_on(request);
}

static word wrap_stat(const struct request *request, struct stat *status) {
  word result = pass_on(request);
  if ((int)result == 0) correct_size(status->st_dev, status->st_ino, &status->st_size);
  return result;
}

word wrap_statx(const struct request *request, struct statx *facts) {
  word result = pass_on(request);
  if ((int)result == 0)
    correct_size(makedev(facts->stx_dev_major, facts->stx_dev_minor), facts->stx_ino, (int64_t *)&facts->stx_size);
  return result;
}

WRAP(mkdir, wrap_name(request, AT_FDCWD, (char *)a, CREATES))
WRAP(mkdirat, wrap_name(request, a, (char *)b, CREATES))
WRAP(mknod, wrap_name(request, AT_FDCWD, (char *)a, CREATES))
WRAP(mknodat, wrap_name(request, a, (char *)b, CREATES))
WRAP(__xmknod, wrap_name(request, AT_FDCWD, (char *)b, CREATES))
WRAP(__xmknodat, wrap_name(request, b, (char *)c, CREATES))
WRAP(mkfifo, wrap_name(request, AT_FDCWD, (char *)a, CREATES))
WRAP(mkfifoat, wrap_name(request, a, (char *)b, CREATES))
WRAP(bind, wrap_bind(request, (struct sockaddr_un *)b, c))
WRAP(symlink, wrap_symlink(request, AT_FDCWD, (char *)b))
WRAP(symlinkat, wrap_symlink(request, b, (char *)c))
WRAP(link, wrap_link(request, AT_FDCWD, (char *)a, AT_FDCWD, (char *)b, 0))
WRAP(linkat, wrap_link(request, a, (char *)b, c, (char *)d, e))
WRAP_WITH_64(mkstemp, wrap_temporary_file(request, (char *)a))
WRAP_WITH_64(mkstemps, wrap_temporary_file(request, (char *)a))
WRAP_WITH_64(mkostemp, wrap_temporary_file(request, (char *)a))
WRAP_WITH_64(mkostemps, wrap_temporary_file(request, (char *)a))
WRAP(mkdtemp, wrap_temporary_directory(request, (char *)a))
WRAP(shm_open, announced(request, "/dev/shm/", (char *)a, intent_of_open(b)))
WRAP(shm_unlink, announced(request, "/dev/shm/", (char *)a, REMOVES))
WRAP(posix_spawn_file_actions_addopen, announced(request, "", (char *)c, intent_of_open(d)))

WRAP(unlink, wrap_name(request, AT_FDCWD, (char *)a, REMOVES))
WRAP(unlinkat, wrap_name(request, a, (char *)b, REMOVES))
WRAP(remove, wrap_name(request, AT_FDCWD, (char *)a, REMOVES))
WRAP(rmdir, wrap_name(request, AT_FDCWD, (char *)a, REMOVES))
WRAP(rename, wrap_rename(request, AT_FDCWD, (char *)a, AT_FDCWD, (char *)b, 0))
WRAP(renameat, wrap_rename(request, a, (char *)b, c, (char *)d, 0))
WRAP(renameat2, wrap_rename(request, a, (char *)b, c, (char *)d, e))
WRAP(chdir, journal_chdir(request, false))
WRAP(fchdir, journal_chdir(request, false))
WRAP_WITH_64(nftw, journal_chdir(request, true))
WRAP(fts_open, journal_chdir(request, true))
WRAP(fts64_open, journal_chdir(request, true))
WRAP(daemon, journal_chdir(request, false))
WRAP(unshare, journal_chdir(request, true))
WRAP(setns, journal_chdir(request, true))
WRAP(chroot, wrap_chroot(request))

#define WRAP_ATTRIBUTE(by_path, of_link, by_descriptor)                     \
  WRAP(by_path, wrap_name(request, AT_FDCWD, (char *)a, CHANGES | FOLLOWS)) \
  WRAP(of_link, wrap_name(request, AT_FDCWD, (char *)a, CHANGES))           \
  WRAP(by_descriptor, wrap_attributes(request, a))

WRAP_ATTRIBUTE(chmod, lchmod, fchmod)
WRAP_ATTRIBUTE(chown, lchown, fchown)
WRAP_ATTRIBUTE(utimes, lutimes, futimes)
WRAP_ATTRIBUTE(setxattr, lsetxattr, fsetxattr)
WRAP_ATTRIBUTE(removexattr, lremovexattr, fremovexattr)
WRAP(futimens, wrap_attributes(request, a))
WRAP(utime, wrap_name(request, AT_FDCWD, (char *)a, CHANGES | FOLLOWS))
WRAP_WITH_64(truncate, wrap_name(request, AT_FDCWD, (char *)a, CHANGES | FOLLOWS))
WRAP(futimesat, wrap_name(request, a, (char *)b, CHANGES | FOLLOWS))
WRAP(utimensat, wrap_name(request, a, (char *)b, changes_unless_link(d)))
WRAP(fchmodat, wrap_name(request, a, (char *)b, changes_unless_link(d)))
WRAP(fchownat, wrap_name(request, a, (char *)b, changes_unless_link(e)))

WRAP_WITH_64(stat, wrap_stat(request, (struct stat *)b))
WRAP_WITH_64(lstat, wrap_stat(request, (struct stat *)b))
WRAP_WITH_64(fstatat, wrap_stat(request, (struct stat *)c))
WRAP_WITH_64(__xstat, wrap_stat(request, (struct stat *)c))
WRAP_WITH_64(__lxstat, wrap_stat(request, (struct stat *)c))
WRAP_WITH_64(__fxstatat, wrap_stat(request, (struct stat *)d))
WRAP(statx, wrap_statx(request, (struct statx *)e))
