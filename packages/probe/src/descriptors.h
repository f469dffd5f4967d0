/* What each descriptor of the process leads to, and where in its file it stands. */
#pragma once
#include "names.h"

enum kind { UNKNOWN, NAMELESS, SKIPPED, WATCHED };

/* A file's offset is COUNTED here while no other descriptor or process can move it. Otherwise `lseek` is ASKED. */
enum position { UNTRIED, COUNTED, ASKED };

enum { SHORT_NAME_BYTES = 208 };

struct descriptor {
  _Atomic uint8_t kind;
  uint8_t position;
  /* Whether anything but `twin` shares its position. */
  bool shared;
  /* If exactly one other descriptor is a duplicate of this one: its number plus 1. Otherwise 0. */
  int32_t twin;
  uint32_t sharings, handle, length;
  /* What `control->renames` was when it got its name. */
  uint32_t renames;
  _Atomic int64_t offset;
  uint64_t hash;
  /* Room for a name that exceeds `short_name`. It is never freed: the next file with this number reuses it. */
  void *_Atomic long_name;
  char short_name[SHORT_NAME_BYTES];
};

static inline const char *text_of(const struct descriptor *known) {
  return known->length <= SHORT_NAME_BYTES ? known->short_name : (const char *)known->long_name;
}

static inline struct name name_of(const struct descriptor *known) {
  return (struct name){text_of(known), known->length, known->hash};
}

/* Returns a descriptor's entry, or NULL if it is not open. An unknown one is looked up in /proc. A vfork child gets
 * its answer in `temporary`, since the table is its parent's. */
struct descriptor *describe(struct writer_slot *, int fd, struct descriptor *temporary);
/* Asks for a directory's name again if anything has been renamed since it got it. */
void follow_renames(struct writer_slot *, int fd, struct descriptor *);
/* Whether calls on the file with this name are recorded. */
bool is_recorded(const struct name *);
/* NULL unless the probe is on, and `fd` is a file or directory to record. */
struct descriptor *watched(int fd, struct descriptor *temporary);
/* Like `watched`, but it asks the kernel nothing. */
struct descriptor *known_as_watched(int fd);
/* Like `watched`, for a call that uses the file's offset. NULL also for a FIFO. */
struct descriptor *watched_stream(int fd, struct descriptor *temporary);
/* Moves the offset on after such a call, and returns the offset at which the call began. */
int64_t advance(struct descriptor *, int fd, int64_t bytes);

/* Enters a new descriptor, and returns its handle. If `name` is a link, it becomes the name of the link's target. */
uint32_t track_open(struct writer_slot *, int fd, int flags, struct name *name);
void track_duplicate(int from, int to);
void track_append(int fd);
/* Call it before the descriptors are closed: afterwards another thread may have reused their numbers. */
void forget_descriptors(unsigned first, unsigned last);
/* Stops counting the offsets of all open descriptors, since another process may now share them. */
void share_descriptors(void);
