/*
 * A lane is a ring with all that its writer remembers. A thread holds one only while it writes a record, and never
 * waits for one: a second thread, or a signal handler, takes the next.
 */
#pragma once
#include <limits.h>
#include "process.h"
#include "ring.h"
#include "sampler.h"

enum { TALLIES = 256 };

/* A record of totals that may still be open. */
struct tally {
  struct totals *totals;
  uint64_t key;
  uint32_t ticket;
};

struct lane {
  struct thread *_Atomic holder;
  const void *frame;
  struct writer writer;
  /* What the reader has been told since the control had this generation. */
  uint32_t generation;
  int told_pid;
  uint64_t told[NAME_SLOTS];
  /* The working directory, if no `chdir` has come since. */
  uint32_t directory_changes, directory_length;
  char scratch[TEXT_BYTES], directory[PATH_MAX];
  struct sampler sampler;
  struct tally tallies[TALLIES];
  uint32_t last_ticket;
};

struct lane *take_other_lane(const void *frame);

static inline bool try_lane(struct lane *lane, const void *frame) {
  struct thread *nobody = NULL;
  if (!atomic_compare_exchange_strong(&lane->holder, &nobody, &thread)) return false;
  lane->frame = frame;
  return true;
}

/* NULL if there is none to be had, which the agent is told. */
static inline __attribute__((always_inline)) struct lane *take_lane(void) {
  const void *frame = __builtin_frame_address(0);
  struct lane *lane = PEEK(probe.process->lanes[thread.lane]);
  return LIKELY(lane && try_lane(lane, frame)) ? lane : take_other_lane(frame);
}

static inline void leave_lane(struct lane *lane) {
  lane->frame = NULL;
  atomic_store_explicit(&lane->holder, NULL, memory_order_release);
}
