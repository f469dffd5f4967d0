/* Calls that open, use and close descriptors. */
#include <aio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>
#include "held.h"
#include "journal.h"

unsigned intent_of_open(int flags) {
  if (flags & O_PATH || (flags & O_TMPFILE) == O_TMPFILE) return 0;
  if (flags & O_CREAT && flags & O_EXCL) return CREATES;
  bool changes = (flags & O_ACCMODE) != O_RDONLY || flags & O_TRUNC;
  return (flags & O_CREAT ? CREATES : 0) | (changes ? CHANGES : 0) | (flags & O_NOFOLLOW ? 0 : FOLLOWS);
}

word wrap_open(const struct request *request, int directory, const char *path, int flags) {
  uint64_t key = reopen_key(directory, path, flags);
  int fd = serve_open(key, flags, false);
  if (fd >= 0) return fd;
  bool is_known = journal_intent(directory, path, intent_of_open(flags));
  if (flags & O_TRUNC) release_path(directory, path);
  fd = (int)pass_on(request);
  if (fd < 0 && errno == EMFILE && close_parked()) fd = (int)pass_on(request);
  if (fd >= 0 && !is_known) journal_late(directory, path);
  note_opened(fd, key);
  return fd;
}

word wrap_close(const struct request *request, int fd) { return serve_close(fd) ? 0 : pass_on(request); }

word wrap_close_range(const struct request *request, unsigned first, unsigned last) {
  release_range(first, last);
  return pass_on(request);
}

/* `to` is -1 where the kernel chooses. */
word wrap_duplicate(const struct request *request, int from, int to) {
  release(from);
  if (to >= 0) release_range(to, to);
  word result = pass_on(request);
  if ((int)result >= 0) release_range(result, result);
  return result;
}

word wrap_control(const struct request *request, int fd, int command) {
  switch (command) {
  case F_GETFD:
  case F_GETFL: (void)is_held(fd); break;
  case F_DUPFD:
  case F_DUPFD_CLOEXEC: return wrap_duplicate(request, fd, -1);
  case F_SETFD:
  case F_SETFL: release(fd); break;
  default: leave_alone(fd);
  }
  return pass_on(request);
}

/* Python asks each file that it opens whether it is a terminal, which is a request to a FUSE server. */
static word wrap_ioctl(const struct request *request, int fd, unsigned command, int cloned_fd) {
  enum { CLONE_FILE = _IOW(0x94, 9, int) };
  if (command == TCGETS && is_held(fd)) return as_libc(-ENOTTY);
  if (command == CLONE_FILE) release(cloned_fd);
  if (command == FIOCLEX || command == FIONCLEX || command == CLONE_FILE) release(fd);
  else leave_alone(fd);
  return pass_on(request);
}

static word wrap_isatty(const struct request *request, int fd) {
  return is_held(fd) ? as_libc(-ENOTTY) + 1 : pass_on(request);
}

/* `room` is what a fortified caller knows of its buffer. */
static word wrap_read(const struct request *request, int fd, word into, size_t size, int64_t offset, size_t room) {
  word result;
  return size <= room && serve_read(fd, (void *)into, size, offset, &result) ? result : pass_on(request);
}

static word wrap_write(const struct request *request, int fd, word from, size_t size, int64_t offset) {
  word result;
  return serve_write(fd, (void *)from, size, offset, &result) ? result : pass_on(request);
}

static word wrap_seek(const struct request *request, int fd, int64_t offset, int whence) {
  word result;
  return serve_seek(fd, offset, whence, &result) ? result : pass_on(request);
}

static word wrap_status(const struct request *request, int fd, word status) {
  return serve_status(fd, (struct stat *)status) ? 0 : pass_on(request);
}

/* An offset of -1 is an error in `pread`, and must not be taken for the current position. */
static int64_t given_offset(int64_t offset) { return offset < 0 ? INT64_MIN : offset; }

/* A pipe or a closed descriptor still gets its error. The type is one that the kernel knows without asking a server. */
static bool can_be_synced(int fd) {
  struct statx facts = {0};
  word result = KERNEL(SYS_statx, fd, "", AT_EMPTY_PATH | AT_STATX_DONT_SYNC, STATX_TYPE, &facts);
  return result == 0 && (S_ISREG(facts.stx_mode) || S_ISDIR(facts.stx_mode));
}

word wrap_sync(const struct request *request, int fd) {
  bool skips = in_run() && plan_has(PLAN_OPTION, "skip-fsync");
  if (skips && (is_held(fd) || can_be_synced(fd))) {
    saved_calls++;
    return 0;
  }
  word result = write_out(fd);
  return result < 0 ? as_libc(result) : pass_on(request);
}

static word released(const struct request *request, int fd, int other_fd) {
  release(fd);
  release(other_fd);
  return pass_on(request);
}

static word left_alone(const struct request *request, int fd) {
  leave_alone(fd);
  return pass_on(request);
}

/* A control message may hand any descriptor to another process. */
static word wrap_send(const struct request *request, const struct msghdr *message) {
  if (message && message->msg_controllen > 0) leave_all_alone();
  return pass_on(request);
}

static word wrap_list(const struct request *request) {
  stop_holding();
  return pass_on(request);
}

/* Allocators map memory before `dlsym`, which allocates, can be asked for the next definition. */
#define WRAP_MAP(name)                                                                                 \
  REPLACE(word, name, word a, word b, word c, word flags, word fd, word f) {                           \
    if (flags & MAP_ANONYMOUS) return as_libc(KERNEL(SYS_mmap, a, b, (int)c, (int)flags, (int)fd, f)); \
    return left_alone(&(struct request){NEXT_DEFINITION(name), {a, b, c, flags, fd, f}}, (int)fd);     \
  }

WRAP_WITH_64(open, wrap_open(request, AT_FDCWD, (char *)a, b))
WRAP_WITH_64(__open, wrap_open(request, AT_FDCWD, (char *)a, b))
WRAP(__open_2, wrap_open(request, AT_FDCWD, (char *)a, b))
WRAP(__open64_2, wrap_open(request, AT_FDCWD, (char *)a, b))
WRAP_WITH_64(openat, wrap_open(request, a, (char *)b, c))
WRAP(__openat_2, wrap_open(request, a, (char *)b, c))
WRAP(__openat64_2, wrap_open(request, a, (char *)b, c))
WRAP_WITH_64(creat, wrap_open(request, AT_FDCWD, (char *)a, O_WRONLY | O_CREAT | O_TRUNC))

WRAP(close, wrap_close(request, a))
WRAP(__close, wrap_close(request, a))
WRAP(close_range, wrap_close_range(request, a, b))
WRAP(closefrom, wrap_close_range(request, a, ~0u))
WRAP(dup, wrap_duplicate(request, a, -1))
WRAP(dup2, wrap_duplicate(request, a, b))
WRAP(__dup2, wrap_duplicate(request, a, b))
WRAP(dup3, wrap_duplicate(request, a, b))
WRAP_WITH_64(fcntl, wrap_control(request, a, b))
WRAP(__fcntl, wrap_control(request, a, b))
WRAP(ioctl, wrap_ioctl(request, a, b, c))
WRAP(isatty, wrap_isatty(request, a))

WRAP(read, wrap_read(request, a, b, c, AT_CURRENT_POSITION, SIZE_MAX))
WRAP(__read, wrap_read(request, a, b, c, AT_CURRENT_POSITION, SIZE_MAX))
WRAP(__read_chk, wrap_read(request, a, b, c, AT_CURRENT_POSITION, d))
WRAP_WITH_64(pread, wrap_read(request, a, b, c, given_offset(d), SIZE_MAX))
WRAP(__pread64, wrap_read(request, a, b, c, given_offset(d), SIZE_MAX))
WRAP(__pread_chk, wrap_read(request, a, b, c, given_offset(d), e))
WRAP(__pread64_chk, wrap_read(request, a, b, c, given_offset(d), e))
WRAP(write, wrap_write(request, a, b, c, AT_CURRENT_POSITION))
WRAP(__write, wrap_write(request, a, b, c, AT_CURRENT_POSITION))
WRAP_WITH_64(pwrite, wrap_write(request, a, b, c, given_offset(d)))
WRAP(__pwrite64, wrap_write(request, a, b, c, given_offset(d)))
WRAP_WITH_64(lseek, wrap_seek(request, a, b, c))
WRAP(__lseek, wrap_seek(request, a, b, c))
WRAP_WITH_64(fstat, wrap_status(request, a, b))
WRAP_WITH_64(__fxstat, wrap_status(request, b, c))

WRAP(fsync, wrap_sync(request, a))
WRAP(fdatasync, wrap_sync(request, a))
WRAP(syncfs, wrap_sync(request, a))
WRAP(sync_file_range, wrap_sync(request, a))

WRAP(readv, released(request, a, -1))
WRAP(writev, released(request, a, -1))
WRAP_WITH_64(preadv, released(request, a, -1))
WRAP_WITH_64(pwritev, released(request, a, -1))
WRAP(preadv2, released(request, a, -1))
WRAP(preadv64v2, released(request, a, -1))
WRAP(pwritev2, released(request, a, -1))
WRAP(pwritev64v2, released(request, a, -1))
WRAP_WITH_64(ftruncate, released(request, a, -1))
WRAP_WITH_64(fallocate, released(request, a, -1))
WRAP_WITH_64(posix_fallocate, released(request, a, -1))
WRAP_WITH_64(sendfile, released(request, a, b))
WRAP(splice, released(request, a, c))
WRAP(copy_file_range, released(request, a, c))

WRAP_MAP(mmap)
WRAP_MAP(mmap64)
WRAP(flock, left_alone(request, a))
WRAP_WITH_64(lockf, left_alone(request, a))
WRAP_WITH_64(aio_read, left_alone(request, ((struct aiocb *)a)->aio_fildes))
WRAP_WITH_64(aio_write, left_alone(request, ((struct aiocb *)a)->aio_fildes))
WRAP_WITH_64(lio_listio, wrap_list(request))
WRAP(sendmsg, wrap_send(request, (struct msghdr *)b))
