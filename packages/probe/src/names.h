/* Absolute names, made without asking any filesystem. The agent resolves the links among their directories. */
#pragma once
#include "lane.h"

struct name {
  const char *text;
  uint32_t length;
  /* FLAG_CANONICAL, or 0. */
  uint32_t flags;
  /* Never 0. */
  uint64_t hash;
};

/* These write into the lane's scratch, and return whether there is a name. */
bool name_path(struct lane *, int directory, const char *path, struct name *);
bool name_from_kernel(struct lane *, int fd, struct name *);

/* Whether it lies in one of the system's directories. `text` ends with a NUL. */
bool is_skipped(const char *text);
void note_chdir(void);
/* libc is about to change the working directory where no hook sees it. */
void distrust_directory(void);
