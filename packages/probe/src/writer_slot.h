/*
 * A writer slot is one ring, with the state that is needed to write to it. A thread holds a slot only while it writes
 * a record, and waits only if all are busy: a second thread, or a signal handler, takes the next free slot.
 */
#pragma once
#include <limits.h>
#include "process.h"
#include "ring.h"
#include "sampler.h"

enum { TALLIES = 4096 };

/* Points to a TOTALS record in the ring, to which calls are added until the agent closes it. */
struct tally {
  struct totals *totals;
  uint64_t key;
  uint32_t ticket;
};

struct writer_slot {
  /* 0 if free, or the holding thread's id and stack address: in one word, since a signal could split two stores. */
  _Atomic uint64_t holder;
  struct ring_writer writer;
  /* The caller and names that the agent already has. They are sent again when `control->generation` changes. */
  uint32_t generation;
  int sent_pid;
  uint64_t sent[NAME_SLOTS];
  /* The working directory, if no `chdir` has come since. */
  uint32_t directory_changes, directory_length;
  char scratch[TEXT_BYTES], directory[PATH_MAX];
  struct sampler sampler;
  uint32_t last_ticket;
  /* Totals without a file name have one fixed entry for each kind, so that they are never evicted. */
  struct tally bare_tallies[KIND_TOTALS], tallies[TALLIES];
};

enum { FRAME_UNIT_BITS = 6, FRAME_BITS = 48 - FRAME_UNIT_BITS };

struct writer_slot *take_other_writer_slot(uint64_t holder);

static inline bool try_writer_slot(struct writer_slot *slot, uint64_t holder) {
  uint64_t nobody = 0;
  return atomic_compare_exchange_strong(&slot->holder, &nobody, holder);
}

/* Returns NULL if all slots stay busy. The process is then reported as unseen. */
static inline __attribute__((always_inline)) struct writer_slot *take_writer_slot(void) {
  uint64_t holder = (uint64_t)thread_id() << FRAME_BITS | (uintptr_t)__builtin_frame_address(0) >> FRAME_UNIT_BITS;
  struct writer_slot *slot = PEEK(probe.process->writer_slots[thread.last_slot]);
  return LIKELY(slot && try_writer_slot(slot, holder)) ? slot : take_other_writer_slot(holder);
}

static inline void release_writer_slot(struct writer_slot *slot) {
  atomic_store_explicit(&slot->holder, 0, memory_order_release);
}
