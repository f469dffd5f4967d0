/*
 * What a layer knows of the handles that its library gave out. A table is a cache: it drops the entries that were not
 * used for longest, so a layer must do without an entry that it does not find. Any thread may call these functions.
 */
#pragma once
#include "wrapper.h"

/* The first member of a layer's own record, which is one block from `malloc` and does not change once it is added. */
struct handle {
  word id;
  /* Anything that tells the copies of a library apart, since each numbers its handles for itself. */
  function library;
  /* The table and the callers that have found it. The last of them frees it. */
  atomic_uint users;
};

enum { HANDLE_SETS = 1024, HANDLE_WAYS = 8 };

struct handle_table {
  atomic_flag is_locked;
  /* In each set, the entry that was used last comes first. */
  struct handle *sets[HANDLE_SETS][HANDLE_WAYS];
};

/* Replaces any entry with the same id. The caller goes on using the record until it calls `release_handle`. */
void add_handle(struct handle_table *, struct handle *);
/* The record, for `release_handle`, or NULL. */
void *find_handle(struct handle_table *, function library, word id);
/* Takes NULL too. */
void release_handle(void *record);
void remove_handle(struct handle_table *, function library, word id);
void remove_all_handles(struct handle_table *, function library);
