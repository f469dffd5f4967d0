/* The writing end of a ring. It trusts nothing in shared memory with an address. */
#pragma once
#include "process.h"

/* The last blocks are kept for records that say more in less room. */
enum need { EVENTS, TOTALS_BY_FILE, BARE_TOTALS };

struct writer {
  struct ring *ring;
  char *own_blocks, *block;
  uint32_t block_number, used;
  /* Events found no room, and the reader has not caught up since. */
  bool behind;
  /* Calls to let pass before it looks for a ring again. */
  uint32_t patience;
};

void *reserve_in_next_block(struct writer *, enum need);
bool has_caught_up(struct writer *);
/* After a writer was left in the middle of its work. */
void recover_writer(struct writer *);

/* Room for a record of a multiple of 8 bytes, or NULL. */
static inline void *reserve(struct writer *writer, uint32_t bytes, enum need need) {
  bool fits = writer->block && writer->used + bytes + sizeof(struct text) <= BLOCK_BYTES;
  return LIKELY(fits) ? writer->block + writer->used : reserve_in_next_block(writer, need);
}

static inline void publish(struct writer *writer, uint32_t bytes) {
  writer->used += bytes;
  atomic_store_explicit(&writer->ring->head, writer->block_number << BLOCK_BITS | writer->used, memory_order_release);
}

static inline enum need grade_of(uint32_t block) {
  if (block >= OWN_BLOCKS) return block - OWN_BLOCKS < SPARE_BLOCKS / 4 * 3 ? EVENTS : TOTALS_BY_FILE;
  return block < OWN_BLOCKS - 2 ? EVENTS : block == OWN_BLOCKS - 2 ? TOTALS_BY_FILE : BARE_TOTALS;
}
