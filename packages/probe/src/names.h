/* Absolute names with no link among their directories, so that a name means the same whenever the agent reads it. */
#pragma once
#include "links.h"

struct name {
  const char *text;
  uint32_t length;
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
