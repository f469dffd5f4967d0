/*
 * A passthrough whose calls take a given time longer, and overlap: a stand-in for a network filesystem.
 * usage: slow-fs SOURCE MOUNTPOINT DATA_MICROSECONDS METADATA_MICROSECONDS
 * Nothing is cached, so every read, write and lookup pays. It ends when it is unmounted, or its parent dies.
 * Whenever more reads wait at once than ever before, it prints their number.
 */
#define _GNU_SOURCE
#define FUSE_USE_VERSION 312
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fuse.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct fuse_file_info info;

static int source;
static long data_delay, metadata_delay;

static const char *below(const char *path) { return path[1] ? path + 1 : "."; }

/* Takes a call's result, waits, and returns what libfuse expects. */
static int after(long delay, long result) {
  int answer = result < 0 ? -errno : result;
  if (delay > 0) usleep(delay);
  return answer;
}

static void *on_init(struct fuse_conn_info *connection, struct fuse_config *config) {
  (void)connection;
  config->entry_timeout = config->attr_timeout = config->negative_timeout = 0;
  config->use_ino = config->direct_io = config->hard_remove = config->nullpath_ok = 1;
  /* For truncate, which has no form that takes a directory. */
  if (fchdir(source) < 0) perror("fchdir");
  return NULL;
}

static int on_getattr(const char *path, struct stat *status, info *file) {
  return after(metadata_delay,
               file ? fstat(file->fh, status) : fstatat(source, below(path), status, AT_SYMLINK_NOFOLLOW));
}

static int on_create(const char *path, mode_t mode, info *file) {
  int fd = after(metadata_delay, openat(source, below(path), file->flags & ~O_DIRECT, mode));
  file->fh = fd;
  return fd < 0 ? fd : 0;
}

static int on_open(const char *path, info *file) { return on_create(path, 0, file); }

static int on_release(const char *path, info *file) {
  (void)path;
  return after(0, close(file->fh));
}

static int on_read(const char *path, char *bytes, size_t size, off_t offset, info *file) {
  (void)path;
  static atomic_int waiting, most;
  int now = ++waiting, before = most;
  while (now > before && !atomic_compare_exchange_weak(&most, &before, now)) continue;
  if (now > before) dprintf(STDOUT_FILENO, "%d\n", now);
  int answer = after(data_delay, pread(file->fh, bytes, size, offset));
  waiting--;
  return answer;
}

static int on_write(const char *path, const char *bytes, size_t size, off_t offset, info *file) {
  (void)path;
  return after(data_delay, pwrite(file->fh, bytes, size, offset));
}

static int on_fsync(const char *path, int data_only, info *file) {
  (void)path;
  return after(data_delay, data_only ? fdatasync(file->fh) : fsync(file->fh));
}

static int on_readdir(const char *path, void *list, fuse_fill_dir_t fill, off_t offset, info *file,
                      enum fuse_readdir_flags flags) {
  (void)path, (void)offset, (void)flags;
  DIR *directory = fdopendir(openat(file->fh, ".", O_RDONLY | O_DIRECTORY));
  if (!directory) return -errno;
  for (struct dirent *entry; (entry = readdir(directory));) {
    struct stat status = {.st_ino = entry->d_ino, .st_mode = DTTOIF(entry->d_type)};
    fill(list, entry->d_name, &status, 0, 0);
  }
  return after(metadata_delay, closedir(directory));
}

static int on_truncate(const char *path, off_t size, info *file) {
  return after(metadata_delay, file ? ftruncate(file->fh, size) : truncate(below(path), size));
}

static int on_chmod(const char *path, mode_t mode, info *file) {
  return after(metadata_delay, file ? fchmod(file->fh, mode) : fchmodat(source, below(path), mode, 0));
}

static int on_utimens(const char *path, const struct timespec times[2], info *file) {
  return after(metadata_delay,
               file ? futimens(file->fh, times) : utimensat(source, below(path), times, AT_SYMLINK_NOFOLLOW));
}

static int on_mkdir(const char *path, mode_t mode) { return after(metadata_delay, mkdirat(source, below(path), mode)); }
static int on_rmdir(const char *path) { return after(metadata_delay, unlinkat(source, below(path), AT_REMOVEDIR)); }
static int on_unlink(const char *path) { return after(metadata_delay, unlinkat(source, below(path), 0)); }

static int on_rename(const char *from, const char *to, unsigned flags) {
  return after(metadata_delay, renameat2(source, below(from), source, below(to), flags));
}

static const struct fuse_operations operations = {
    .init = on_init,         .getattr = on_getattr, .create = on_create,     .open = on_open,
    .release = on_release,   .read = on_read,       .write = on_write,       .fsync = on_fsync,
    .opendir = on_open,      .readdir = on_readdir, .releasedir = on_release, .truncate = on_truncate,
    .chmod = on_chmod,       .utimens = on_utimens, .mkdir = on_mkdir,       .rmdir = on_rmdir,
    .unlink = on_unlink,     .rename = on_rename,
};

int main(int count, char **arguments) {
  if (count != 5) return fputs("usage: slow-fs SOURCE MOUNTPOINT DATA_MICROSECONDS METADATA_MICROSECONDS\n", stderr), 2;
  source = open(arguments[1], O_PATH | O_DIRECTORY);
  if (source < 0) return perror(arguments[1]), 1;
  data_delay = atol(arguments[3]);
  metadata_delay = atol(arguments[4]);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  /* A sleep may otherwise last 50 microseconds longer than asked. */
  prctl(PR_SET_TIMERSLACK, 1);
  char *options[] = {arguments[0], "-f", "-o", "max_threads=128", arguments[2]};
  return fuse_main(5, options, &operations, NULL);
}
