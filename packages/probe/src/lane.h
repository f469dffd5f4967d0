/*
 * A lane is a ring with all that its writer remembers. A thread holds one only while it writes a record, and never
 * waits for one: a second thread, or a signal handler, takes the next.
 */
#pragma once
#include <limits.h>
#include "process.h"
#include "ring.h"
#include "sampler.h"

enum { TALLIES = 4096 };

/* A record of totals that may still be open. */
struct tally {
  struct totals *totals;
  uint64_t key;
  uint32_t ticket;
};

struct lane {
  /* 0, or a thread's id and the depth of its stack. They are one word, since a signal may come between any two. */
  _Atomic uint64_t holder;
  struct writer writer;
  /* What the reader has been told since the control had this generation. */
  uint32_t generation;
  int told_pid;
  uint64_t told[NAME_SLOTS];
  /* The working directory, if no `chdir` has come since. */
  uint32_t directory_changes, directory_length;
  char scratch[TEXT_BYTES], directory[PATH_MAX];
  struct sampler sampler;
  uint32_t last_ticket;
  /* Those with no name have places of their own, so that each needs its record only once. */
  struct tally bare_tallies[KIND_TOTALS], tallies[TALLIES];
};

enum { FRAME_UNIT_BITS = 6, FRAME_BITS = 48 - FRAME_UNIT_BITS };

struct lane *take_other_lane(uint64_t holder);

static inline bool try_lane(struct lane *lane, uint64_t holder) {
  uint64_t nobody = 0;
  return atomic_compare_exchange_strong(&lane->holder, &nobody, holder);
}

/* NULL if there is none to be had, which the agent is told. */
static inline __attribute__((always_inline)) struct lane *take_lane(void) {
  uint64_t holder = (uint64_t)thread_id() << FRAME_BITS | (uintptr_t)__builtin_frame_address(0) >> FRAME_UNIT_BITS;
  struct lane *lane = PEEK(probe.process->lanes[thread.lane]);
  return LIKELY(lane && try_lane(lane, holder)) ? lane : take_other_lane(holder);
}

static inline void leave_lane(struct lane *lane) { atomic_store_explicit(&lane->holder, 0, memory_order_release); }
