/* Finds symbols without dlsym, which allocates, takes a lock, and changes what dlerror says. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

struct link_map;

void *find_symbol_in(const struct link_map *object, const char *name);
/* The first definition in any loaded object but our own. */
void *find_symbol(const char *name);

struct definition {
  /* NULL if there is none. */
  void *address;
  /* It is a library's own function, which only has the name of one of libc's. */
  bool is_namesake;
  /* Its library comes after libc, and so may have been loaded by `dlopen`. */
  bool may_be_unloaded;
};

/* The definition that a call would reach without the probe. An empty `version` means the default one. */
struct definition find_next_definition(const char *name, const char *version);
/* The loader's list of objects, which starts with the program. */
const struct link_map *first_object(void);
void *find_libc_symbol(const char *name);
/* Where libc's image starts, or 0. */
uintptr_t libc_base(void);
/* Whether this library stands before libc, as one that was merely opened does not. */
bool is_preloaded(void);
