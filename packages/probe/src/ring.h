/* The writing end of a ring. The program can overwrite shared memory, so positions read from it are checked. */
#pragma once
#include "process.h"

/*
 * What a block may hold. As a ring fills, calls are summed by file, and at last by operation alone. That has two
 * blocks, since the reader holds on to the one in which it stopped.
 */
enum need { EVENTS, TOTALS_BY_FILE, BARE_TOTALS };

struct ring_writer {
  struct ring *ring;
  char *own_blocks, *block;
  uint32_t block_number, used;
  /* Events found no room, and the reader has not caught up since. */
  bool behind;
  /* After a search for a free ring has failed: the calls until the next search. */
  uint32_t calls_until_retry;
  /* Minus errno if that search failed since a segment could not be attached, or else 0. */
  int attach_error;
};

void *reserve_in_next_block(struct ring_writer *, enum need);
/* Unmaps the ring of a writer that a forked child has inherited. */
void detach_writer(struct ring_writer *);
/* These take a ring's own blocks, and the spare ones, out of this process. See `cover`. */
void cover_ring(struct ring_writer *);
void cover_spare(void);
bool has_caught_up(struct ring_writer *);
/* Reads the writer's position from the ring again, after a signal handler jumped out of a write. */
void recover_writer(struct ring_writer *);

/* Repeats are single words, and all other records begin at a multiple of 8 bytes. */
static inline void pad(struct ring_writer *writer) {
  if (LIKELY(writer->used % 8 == 0)) return;
  *(uint32_t *)(writer->block + writer->used) = 0;
  writer->used += 4;
}

/* Room for a record of a multiple of 8 bytes, or NULL. */
static inline void *reserve(struct ring_writer *writer, uint32_t bytes, enum need need) {
  if (writer->block) pad(writer);
  bool fits = writer->block && writer->used + bytes + sizeof(struct text) <= BLOCK_BYTES;
  return LIKELY(fits) ? writer->block + writer->used : reserve_in_next_block(writer, need);
}

static inline void publish(struct ring_writer *writer, uint32_t bytes) {
  writer->used += bytes;
  atomic_store_explicit(&writer->ring->head, writer->block_number << BLOCK_BITS | writer->used, memory_order_release);
}

static inline enum need grade_of(uint32_t block) {
  if (block >= OWN_BLOCKS) return block - OWN_BLOCKS < SPARE_BLOCKS / 4 * 3 ? EVENTS : TOTALS_BY_FILE;
  return block < OWN_BLOCKS - 3 ? EVENTS : block == OWN_BLOCKS - 3 ? TOTALS_BY_FILE : BARE_TOTALS;
}
