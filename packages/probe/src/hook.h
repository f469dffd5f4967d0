/*
 * A hook passes its arguments on as opaque words, so one line serves any of libc's functions, `syscall` among them.
 * It holds nothing while the real function runs: a thread may be cancelled there, or jump out of it.
 */
#pragma once
#include <fcntl.h>
#include <stdio.h>
#include "record.h"
#include "trampoline.h"

struct call {
  function next;
  /* For `syscall`, the first is its number. */
  word arguments[7];
};

static inline word perform(const struct call *call) {
  const word *given = call->arguments;
  return call->next(given[0], given[1], given[2], given[3], given[4], given[5], given[6]);
}

/* For a function that returns an int, or a size that the kernel keeps below 2 GiB. */
static inline int64_t bytes_or_error(word result) { return (int)result < 0 ? -errno : (int)result; }
static inline int64_t zero_or_error(word result) { return (int)result < 0 ? -errno : 0; }

enum { AT_POSITION = -1 };

enum { SEARCHES_PATH = 1, GIVES_PIDFD = 2 };

struct aiocb;
struct msghdr;

/* How glibc's DIR begins, from 2.28 to 2.43. */
struct directory_stream {
  int fd, lock;
  size_t allocation, size, offset;
};

/* The handlers that `hook_table.h` names. Each performs the call, and returns its result. */

/* hooks_data.c */
word on_data(const struct call *, uint32_t operation, int fd, int64_t offset, size_t requested);
word on_flagged_write(const struct call *, int fd, int64_t offset, int flags);
word on_copy(const struct call *, int from, const int64_t *from_offset, int to, const int64_t *to_offset, bool as_one);
word on_seek(const struct call *, int fd, int whence);
word on_map(const struct call *, size_t length, int protection, int flags, int fd);

/* hooks_descriptors.c */
word on_open(const struct call *, int directory, word path, int flags);
word on_openat2(const struct call *, int directory, word path, const uint64_t *how);
word on_close(const struct call *, uint32_t operation, int fd);
word on_close_range(const struct call *, unsigned first, unsigned last, unsigned flags);
word on_duplicate(const struct call *, int from);
word on_duplicate_onto(const struct call *, int from, int to);
word on_control(const struct call *, int fd, int command, int flags);
word on_send(const struct call *, const struct msghdr *first, unsigned count);

/* hooks_metadata.c */
word on_descriptor(const struct call *, uint32_t operation, int fd);
word on_path(const struct call *, uint32_t operation, int directory, word path);
word on_rename(const struct call *, int from_directory, word from, int to_directory, word to, unsigned flags);
word on_reserve(const struct call *, int fd);
word on_make_directory(const struct call *, const char *pattern);
word on_chdir(const struct call *);
word on_walk(const struct call *, bool changes_directory);
word on_opendir(const struct call *, const char *path);
word on_readdir(const struct call *, const struct directory_stream *, bool error_in_result);

/* hooks_streams.c */
word on_fopen(const struct call *, const char *path, const char *mode, const FILE *reused);
word on_tmpfile(const struct call *);
word on_fdopen(const struct call *, int fd, const char *mode);
word on_fclose(const struct call *, const FILE *);

/* hooks_processes.c */
word on_exec_at(const struct call *, int directory, word path, int environment_index);
word on_spawn(const struct call *, unsigned flags);
word on_shell(const struct call *);
word on_clone(const struct call *, word flags);

/* life.c */
word on_exit_now(const struct call *);

/* hooks_unseen.c */
word on_unseen(const struct call *, uint32_t reason);
word on_aio(const struct call *, const struct aiocb *);
word on_uring_setup(const struct call *, const uint32_t *parameters);
word on_set_user(const struct call *);
word on_prctl(const struct call *, int option, word mode, word filter);
word on_seccomp(const struct call *, int operation, int flags, word filter);

/* For a call that ended just now, and opened `fd` or failed with minus errno. */
void record_open(uint64_t began, uint32_t operation, int directory, const char *path, int flags, int fd);
void record_path(struct outcome *, int directory, const char *path);
