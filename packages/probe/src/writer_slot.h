/*
 * A writer slot is one ring, with the state that is needed to write to it. A thread holds a slot only while it writes
 * a record, and waits only if all are busy: a second thread, or a signal handler, takes the next free slot.
 */
#pragma once
#include <limits.h>
#include "process.h"
#include "ring.h"
#include "sampler.h"

/* A NAME record has the hash before the name. */
enum { TALLIES = 4096, MAX_NAME_BYTES = TEXT_BYTES - sizeof(uint64_t) };

/* Points to a TOTALS record in the ring, to which calls are added until the agent closes it. */
struct tally {
  struct totals *totals;
  uint64_t key;
  uint32_t ticket;
};

/* The ring's last event, if it was a read or write that the next call may repeat. */
struct repeatable {
  /* 0 if there is none. */
  uint64_t name_hash;
  uint64_t ended;
  int64_t bytes, next_offset;
  uint32_t kind, handle;
  int32_t thread;
};

/* Where a directory's name leads that has a link or ".." in it. */
struct shortcut {
  uint64_t key;
  uint32_t length;
  char text[244];
};

struct writer_slot {
  /* 0 if free, or else the holder's token: see `take_writer_slot`. */
  _Atomic uint64_t holder;
  /* The holding thread. It is 0 for a moment after the slot is taken, and before it is released. */
  _Atomic int32_t thread;
  struct ring_writer writer;
  /* The caller and names that the agent already has. They are sent again when `control->generation` changes. */
  uint32_t generation;
  int sent_pid;
  struct repeatable last;
  uint64_t sent[NAME_SLOTS];
  /* The working directory, if no `chdir` has come since. */
  uint32_t directory_changes, directory_length;
  char scratch[TEXT_BYTES], directory[PATH_MAX];
  /* For `links.c`, which may not take this much of the program's stack. */
  struct shortcut shortcuts[16];
  char resolved[TEXT_BYTES], pending[TEXT_BYTES + PATH_MAX];
  struct sampler sampler;
  uint32_t last_ticket;
  /* Totals without a file name have one fixed entry for each kind, so that they are never evicted. */
  struct tally bare_tallies[KIND_TOTALS], tallies[TALLIES];
};

/* A token is the address of a mark in the holder's stack frame, and above that a count of the thread's turns. */
enum { MARK_ALIGNMENT_BITS = 2, MARK_ADDRESS_BITS = 48 - MARK_ALIGNMENT_BITS };

static inline uint32_t mark_of(uint64_t token) { return (uint32_t)(token * 0x9e3779b97f4a7c15 >> 32); }

struct writer_slot *take_other_writer_slot(uint64_t token);
/* Takes every ring out of this process. See `cover`. */
void cover_rings(void);

static inline bool try_writer_slot(struct writer_slot *slot, uint64_t holder, uint64_t token) {
  if (!atomic_compare_exchange_strong(&slot->holder, &holder, token)) return false;
  POKE(slot->thread, thread_id());
  return true;
}

static inline struct writer_slot *take_marked_slot(volatile uint32_t *mark) {
  uint64_t token = (uint64_t)++thread.turns << MARK_ADDRESS_BITS | (uintptr_t)mark >> MARK_ALIGNMENT_BITS;
  *mark = mark_of(token);
  struct writer_slot *slot = PEEK(probe.process->writer_slots[thread.last_slot]);
  return LIKELY(slot && try_writer_slot(slot, 0, token)) ? slot : take_other_writer_slot(token);
}

/*
 * Returns NULL if all slots stay busy. The process is then reported as unseen. Release the slot in the same block: the
 * mark that this puts on the stack shows that the holder is still there, if only suspended.
 */
#define take_writer_slot() take_marked_slot(&(volatile uint32_t){0})

static inline void release_writer_slot(struct writer_slot *slot) {
  POKE(slot->thread, 0);
  atomic_store_explicit(&slot->holder, 0, memory_order_release);
}
