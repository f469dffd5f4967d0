/*
 * Tells `iofs try` every name that a run creates, and every older file that it may change. A name is recorded before
 * the call that touches it, and as the kernel resolves it. In a rerun, a process that is about to change an older file
 * which the plan does not allow is killed instead.
 */
#pragma once
#include "run.h"

enum intent {
  CREATES = 1,
  /* The contents or the attributes. */
  CHANGES = 2,
  /* The name goes, or comes to stand for another file. */
  REMOVES = 4,
  /* A symbolic link in the last component is followed. */
  FOLLOWS = 8,
  /* The file gets another name, through which it could be changed. */
  LINKS = 16,
};

static inline unsigned changes_unless_link(int flags) {
  return flags & AT_SYMLINK_NOFOLLOW ? CHANGES : CHANGES | FOLLOWS;
}

/* Returns false if the path leads nowhere, so that the call is bound to fail. If it does not, call `journal_late`. */
bool journal_intent(int directory, const char *path, unsigned intent);
void journal_late(int directory, const char *path);
void journal_descriptor(int fd);
/* For a name that libc has made up and created. */
void journal_created(const char *path);
/* Makes the call as well. */
word journal_rename(const struct request *, int from_directory, const char *from, int to_directory, const char *to,
                    bool exchanges);

/* Makes a call that changes the working directory. With `goes_on_unseen`, libc may change it again by itself. */
word journal_chdir(const struct request *, bool goes_on_unseen);
void note_vfork(void);

/* Equal for two calls only if they spell a path alike and it leads to the same place. 0 where that cannot be told. */
uint64_t path_key(int directory, const char *path, uint64_t seed);
/* `text` has PATH_BYTES. */
bool path_of_descriptor(int fd, char *text);
