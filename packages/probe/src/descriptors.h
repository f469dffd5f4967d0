/* What each descriptor of the process leads to, and where in its file it stands. */
#pragma once
#include "names.h"

enum kind { UNKNOWN, NAMELESS, SKIPPED, WATCHED };

/* Its position is counted here while no other descriptor or process can move it, and is asked for otherwise. */
enum position { UNTRIED, COUNTED, ASKED };

enum { SHORT_NAME_BYTES = 208 };

struct descriptor {
  _Atomic uint8_t kind;
  uint8_t position, name_flags;
  /* Whether anything but `twin` shares its position. */
  bool shared;
  /* One more than the only descriptor that was duplicated from it, or it from; or 0. */
  int32_t twin;
  uint32_t sharings, handle, length;
  _Atomic int64_t offset;
  uint64_t hash;
  /* It stays with the descriptor's number. */
  void *_Atomic long_name;
  char short_name[SHORT_NAME_BYTES];
};

static inline const char *text_of(const struct descriptor *known) {
  return known->length <= SHORT_NAME_BYTES ? known->short_name : (const char *)known->long_name;
}

static inline struct name name_of(const struct descriptor *known) {
  return (struct name){text_of(known), known->length, known->name_flags, known->hash};
}

/* Asks the kernel about an unknown one. A child of `vfork` gets its answer in `borrowed`. NULL if it is not open. */
struct descriptor *describe(struct lane *, int fd, struct descriptor *borrowed);
/* NULL unless the probe is on, and `fd` is a file or directory to record. */
struct descriptor *watched(int fd, struct descriptor *borrowed);
/* Like `watched`, but it asks the kernel nothing. */
struct descriptor *known_as_watched(int fd);
/* The same, before a call that uses its position. NULL also for a FIFO. */
struct descriptor *watched_stream(int fd, struct descriptor *borrowed);
/* After such a call: where it began. */
int64_t advance(struct descriptor *, int fd, int64_t bytes);

/* `name` may be changed to that of the file behind a link. Returns its handle. */
uint32_t note_open(struct lane *, int fd, int flags, struct name *name);
void note_duplicate(int from, int to);
void note_append(int fd);
/* Before they are closed: afterwards another thread may have opened them again. */
void forget_descriptors(unsigned first, unsigned last);
/* Another process may now have any of them. */
void share_descriptors(void);
