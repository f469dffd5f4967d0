/* One buffer over a stretch of a file: read ahead of the program, or gathered from its writes. The caller locks. */
#pragma once
#include <sys/stat.h>
#include "run.h"

/* Calls of this size or more gain nothing from a buffer. */
enum { SMALL_CALL_BYTES = 64 << 10, WINDOW_BYTES = 1 << 20 };

struct window {
  int fd;
  bool reads_ahead, gathers;
  /* `st_size` includes what is gathered. */
  struct stat status;
  char *bytes;
  int64_t start, length;
  /* The file does not have these bytes yet. */
  bool is_dirty;
};

/* The calls that this process has answered by itself, less those that it made to do so. */
extern _Atomic int64_t saved_calls;

/* These return what the system call would: a count, or minus errno. */
word window_read(struct window *, char *into, int64_t size, int64_t offset);
word window_write(struct window *, const char *from, int64_t size, int64_t offset);
word window_write_out(struct window *);
