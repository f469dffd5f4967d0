/* Absolute names, made without asking any filesystem. The agent resolves the links among their directories. */
#pragma once
#include "writer_slot.h"

struct name {
  const char *text;
  uint32_t length;
  /* FLAG_CANONICAL, or 0. */
  uint32_t flags;
  /* Never 0. */
  uint64_t hash;
};

/* Both build the name in the writer slot's `scratch`, and return whether there is one. */
bool name_path(struct writer_slot *, int directory, const char *path, struct name *);
bool name_from_kernel(struct writer_slot *, int fd, struct name *);

/* Whether a path lies in a system directory that is not recorded. `text` ends with a NUL. */
bool is_skipped(const char *text);
void track_chdir(void);
/* Stops caching the working directory, since libc is about to change it where no hook sees it. */
void distrust_directory(void);
