/* Finds symbols without dlsym, which allocates, takes a lock, and changes what dlerror says. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

struct link_map;

void *find_symbol_in(const struct link_map *object, const char *name);
/* The first definition in any loaded object but our own. */
void *find_symbol(const char *name);
/* The definition that a call would reach without the probe. */
void *find_next_symbol(const char *name);
void *find_libc_symbol(const char *name);
/* Where libc's image starts, or 0. */
uintptr_t libc_base(void);
/* Whether this library stands before libc, as one that was merely opened does not. */
bool is_preloaded(void);
