#include "handles.h"
#include <stdlib.h>

/* The lock is held for a few instructions, but for ever in a child that was forked in that moment. */
static bool lock(struct handle_table *table) {
  enum { MAX_TRIES = 1000 };
  for (int tries = 0; tries < MAX_TRIES; tries++) {
    if (!atomic_flag_test_and_set(&table->is_locked)) return true;
    KERNEL(SYS_sched_yield);
  }
  return false;
}

static void unlock(struct handle_table *table) { atomic_flag_clear(&table->is_locked); }

static struct handle **set_of(struct handle_table *table, word id) {
  return table->sets[((uint64_t)id * 0x9e3779b97f4a7c15 >> 32) % HANDLE_SETS];
}

/* The way that holds the handle, or HANDLE_WAYS. */
static int way_of(struct handle *const *set, function library, word id) {
  int way = 0;
  while (way < HANDLE_WAYS && !(set[way] && set[way]->id == id && set[way]->library == library)) way++;
  return way;
}

/* Puts `handle` first, and returns what `way` held. */
static struct handle *move_to_front(struct handle **set, int way, struct handle *handle) {
  struct handle *displaced = set[way];
  for (; way > 0; way--) set[way] = set[way - 1];
  set[0] = handle;
  return displaced;
}

void release_handle(void *record) {
  struct handle *handle = record;
  if (handle && --handle->users == 0) free(handle);
}

void add_handle(struct handle_table *table, struct handle *handle) {
  handle->users = 1;
  if (!lock(table)) return;
  struct handle **set = set_of(table, handle->id);
  int way = way_of(set, handle->library, handle->id);
  if (way == HANDLE_WAYS)
    for (way = 0; way < HANDLE_WAYS - 1 && set[way];) way++;
  handle->users++;
  struct handle *displaced = move_to_front(set, way, handle);
  unlock(table);
  release_handle(displaced);
}

void *find_handle(struct handle_table *table, function library, word id) {
  if (!lock(table)) return NULL;
  struct handle **set = set_of(table, id);
  int way = way_of(set, library, id);
  struct handle *found = way < HANDLE_WAYS ? move_to_front(set, way, set[way]) : NULL;
  if (found) found->users++;
  unlock(table);
  return found;
}

void remove_handle(struct handle_table *table, function library, word id) {
  if (!lock(table)) return;
  struct handle **set = set_of(table, id), *removed = NULL;
  int way = way_of(set, library, id);
  if (way < HANDLE_WAYS) removed = set[way], set[way] = NULL;
  unlock(table);
  release_handle(removed);
}

void remove_all_handles(struct handle_table *table, function library) {
  if (!lock(table)) return;
  for (int set = 0; set < HANDLE_SETS; set++) {
    for (int way = 0; way < HANDLE_WAYS; way++) {
      struct handle **entry = &table->sets[set][way];
      if (*entry && (*entry)->library == library) release_handle(*entry), *entry = NULL;
    }
  }
  unlock(table);
}
