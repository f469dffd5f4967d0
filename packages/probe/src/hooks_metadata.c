/* Calls on names, attributes and directories. */
#include <dirent.h>
#include <ftw.h>
#include "hook.h"

enum { ONLY_IF_NEW = 1 };

word on_descriptor(const struct call *call, uint32_t operation, int fd) {
  struct descriptor temporary;
  struct descriptor *known = watched(fd, &temporary);
  if (!known) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  record_on(known, &(struct outcome){operation, .began = began, now(), zero_or_error(result)});
  return result;
}

/* A path is read only after the call, which has then shown that it can be. */
static bool is_readable(const char *path, int64_t result) { return path && result != -EFAULT && result != -ENOSYS; }

void record_path(struct outcome *outcome, int directory, const char *path) {
  if (!path && directory != AT_FDCWD) path = "";
  if (!is_readable(path, outcome->result) || (*path == '/' && is_skipped(path))) return;
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return;
  struct name name;
  if (name_path(slot, directory, path, &name) && (*path == '/' || !is_skipped(name.text))) record(slot, &name, outcome);
  release_writer_slot(slot);
}

word on_path(const struct call *call, uint32_t operation, int directory, word path) {
  if (!is_on()) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  record_path(&(struct outcome){operation, .began = began, now(), zero_or_error(result)}, directory, (char *)path);
  return result;
}

word on_rename(const struct call *call, int from_directory, word from, int to_directory, word to, unsigned flags) {
  if (!is_on()) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  struct outcome outcome = {OP_RENAME, .began = began, now(), zero_or_error(result)};
  struct name name;
  struct writer_slot *slot = outcome.result == 0 && !(flags & ~ONLY_IF_NEW) ? take_writer_slot() : NULL;
  if (!slot) {
    record_path(&outcome, from_directory, (const char *)from);
    return result;
  }
  if (name_path(slot, to_directory, (const char *)to, &name)) outcome.flags = record_second_name(slot, &name);
  if (name_path(slot, from_directory, (const char *)from, &name)) record(slot, &name, &outcome);
  release_writer_slot(slot);
  return result;
}

/* `posix_fallocate` returns its error, and leaves errno alone. */
static word on_reserve(const struct call *call, int fd) {
  struct descriptor temporary;
  struct descriptor *known = watched(fd, &temporary);
  uint64_t began = known ? now() : 0;
  word result = perform(call);
  if (known) record_on(known, &(struct outcome){OP_FALLOCATE, .began = began, now(), -(int)result});
  return result;
}

static word on_make_directory(const struct call *call, const char *pattern) {
  uint64_t began = is_on() ? now() : 0;
  word result = perform(call);
  if (began) record_path(&(struct outcome){OP_MKDIR, .began = began, now(), result ? 0 : -errno}, AT_FDCWD, pattern);
  return result;
}

static word on_chdir(const struct call *call) {
  word result = perform(call);
  track_chdir();
  return result;
}

static word on_walk(const struct call *call, bool changes_directory) {
  if (changes_directory) distrust_directory();
  return perform(call);
}

static word on_opendir(const struct call *call, const char *path) {
  if (!is_on()) return perform(call);
  uint64_t began = now();
  DIR *directory = (DIR *)perform(call);
  record_open(began, OP_OPENDIR, AT_FDCWD, path, O_DIRECTORY, directory ? dirfd(directory) : -errno);
  return (word)directory;
}

/* How glibc's DIR begins, in every release. */
struct directory_stream {
  int fd, lock;
  size_t allocation, size, offset;
};

/* Only a call that finds the buffer used up asks the filesystem. `error_in_result` is readdir_r's way. */
static word on_readdir(const struct call *call, const struct directory_stream *stream, bool error_in_result) {
  struct descriptor temporary;
  struct descriptor *known = stream && stream->offset >= stream->size ? watched(stream->fd, &temporary) : NULL;
  if (!known) return perform(call);
  int before = errno;
  errno = 0;
  uint64_t began = now();
  word result = perform(call);
  int error = error_in_result ? (int)result : result ? 0 : errno;
  record_on(known, &(struct outcome){OP_READDIR, .began = began, now(), -error});
  if (errno == 0) errno = before;
  return result;
}

HOOK_WITH_64(stat, on_path(call, OP_GETATTR, AT_FDCWD, a))
HOOK_WITH_64(lstat, on_path(call, OP_GETATTR, AT_FDCWD, a))
HOOK_WITH_64(fstat, on_descriptor(call, OP_GETATTR, a))
HOOK_WITH_64(fstatat, on_path(call, OP_GETATTR, a, b))
HOOK_WITH_64(__xstat, on_path(call, OP_GETATTR, AT_FDCWD, b))
HOOK_WITH_64(__lxstat, on_path(call, OP_GETATTR, AT_FDCWD, b))
HOOK_WITH_64(__fxstat, on_descriptor(call, OP_GETATTR, b))
HOOK_WITH_64(__fxstatat, on_path(call, OP_GETATTR, b, c))
HOOK(statx, on_path(call, OP_GETATTR, a, b))
HOOK_WITH_64(statfs, on_path(call, OP_STATFS, AT_FDCWD, a))
HOOK_WITH_64(statvfs, on_path(call, OP_STATFS, AT_FDCWD, a))
HOOK_WITH_64(fstatfs, on_descriptor(call, OP_STATFS, a))
HOOK_WITH_64(fstatvfs, on_descriptor(call, OP_STATFS, a))
HOOK(access, on_path(call, OP_ACCESS, AT_FDCWD, a))
HOOK(eaccess, on_path(call, OP_ACCESS, AT_FDCWD, a))
HOOK(euidaccess, on_path(call, OP_ACCESS, AT_FDCWD, a))
HOOK(faccessat, on_path(call, OP_ACCESS, a, b))
HOOK(readlink, on_path(call, OP_READLINK, AT_FDCWD, a))
HOOK(__readlink_chk, on_path(call, OP_READLINK, AT_FDCWD, a))
HOOK(readlinkat, on_path(call, OP_READLINK, a, b))
HOOK(__readlinkat_chk, on_path(call, OP_READLINK, a, b))

HOOK(mkdir, on_path(call, OP_MKDIR, AT_FDCWD, a))
HOOK(mkdirat, on_path(call, OP_MKDIR, a, b))
HOOK(mkdtemp, on_make_directory(call, (char *)a))
HOOK(mknod, on_path(call, OP_MKNOD, AT_FDCWD, a))
HOOK(mknodat, on_path(call, OP_MKNOD, a, b))
HOOK(__xmknod, on_path(call, OP_MKNOD, AT_FDCWD, b))
HOOK(__xmknodat, on_path(call, OP_MKNOD, b, c))
HOOK(mkfifo, on_path(call, OP_MKNOD, AT_FDCWD, a))
HOOK(mkfifoat, on_path(call, OP_MKNOD, a, b))
HOOK(symlink, on_path(call, OP_SYMLINK, AT_FDCWD, b))
HOOK(symlinkat, on_path(call, OP_SYMLINK, b, c))
HOOK(link, on_path(call, OP_LINK, AT_FDCWD, b))
HOOK(linkat, on_path(call, OP_LINK, c, d))
HOOK(unlink, on_path(call, OP_UNLINK, AT_FDCWD, a))
HOOK(remove, on_path(call, OP_UNLINK, AT_FDCWD, a))
HOOK(unlinkat, on_path(call, c &AT_REMOVEDIR ? OP_RMDIR : OP_UNLINK, a, b))
HOOK(rmdir, on_path(call, OP_RMDIR, AT_FDCWD, a))
HOOK(rename, on_rename(call, AT_FDCWD, a, AT_FDCWD, b, 0))
HOOK(renameat, on_rename(call, a, b, c, d, 0))
HOOK(renameat2, on_rename(call, a, b, c, d, e))

HOOK(chmod, on_path(call, OP_CHMOD, AT_FDCWD, a))
HOOK(fchmod, on_descriptor(call, OP_CHMOD, a))
HOOK(fchmodat, on_path(call, OP_CHMOD, a, b))
HOOK(chown, on_path(call, OP_CHOWN, AT_FDCWD, a))
HOOK(lchown, on_path(call, OP_CHOWN, AT_FDCWD, a))
HOOK(fchown, on_descriptor(call, OP_CHOWN, a))
HOOK(fchownat, on_path(call, OP_CHOWN, a, b))
HOOK(utime, on_path(call, OP_UTIMENS, AT_FDCWD, a))
HOOK(utimes, on_path(call, OP_UTIMENS, AT_FDCWD, a))
HOOK(lutimes, on_path(call, OP_UTIMENS, AT_FDCWD, a))
HOOK(futimes, on_descriptor(call, OP_UTIMENS, a))
HOOK(futimens, on_descriptor(call, OP_UTIMENS, a))
HOOK(futimesat, on_path(call, OP_UTIMENS, a, b))
HOOK(utimensat, on_path(call, OP_UTIMENS, a, b))
HOOK_WITH_64(truncate, on_path(call, OP_TRUNCATE, AT_FDCWD, a))
HOOK_WITH_64(ftruncate, on_descriptor(call, OP_TRUNCATE, a))
HOOK_WITH_64(fallocate, on_descriptor(call, OP_FALLOCATE, a))
HOOK_WITH_64(posix_fallocate, on_reserve(call, a))
HOOK(fsync, on_descriptor(call, OP_FSYNC, a))
HOOK(fdatasync, on_descriptor(call, OP_FSYNC, a))
HOOK(syncfs, on_descriptor(call, OP_FSYNC, a))
HOOK(flock, on_descriptor(call, OP_FLOCK, a))
HOOK_WITH_64(lockf, on_descriptor(call, OP_LOCK, a))

#define HOOK_ATTRIBUTES(name, operation)               \
  HOOK(name, on_path(call, operation, AT_FDCWD, a))    \
  HOOK(l##name, on_path(call, operation, AT_FDCWD, a)) \
  HOOK(f##name, on_descriptor(call, operation, a))
HOOK_ATTRIBUTES(getxattr, OP_GETXATTR)
HOOK_ATTRIBUTES(setxattr, OP_SETXATTR)
HOOK_ATTRIBUTES(listxattr, OP_LISTXATTR)
HOOK_ATTRIBUTES(removexattr, OP_REMOVEXATTR)

HOOK(chdir, on_chdir(call))
HOOK(fchdir, on_chdir(call))
HOOK(chroot, on_chdir(call))
HOOK(daemon, on_chdir(call))
HOOK_WITH_64(nftw, on_walk(call, d &FTW_CHDIR))
HOOK(fts_open, on_walk(call, true))
HOOK(fts64_open, on_walk(call, true))

HOOK(opendir, on_opendir(call, (char *)a))
HOOK(closedir, on_close(call, OP_RELEASEDIR, a ? dirfd((DIR *)a) : -1))
HOOK_WITH_64(readdir, on_readdir(call, (struct directory_stream *)a, false))
HOOK(readdir_r, on_readdir(call, (struct directory_stream *)a, true))
HOOK(readdir64_r, on_readdir(call, (struct directory_stream *)a, true))
HOOK(getdents64, on_descriptor(call, OP_READDIR, a))
HOOK_WITH_64(scandir, on_path(call, OP_READDIR, AT_FDCWD, a))
HOOK_WITH_64(scandirat, on_path(call, OP_READDIR, a, b))
