/* What `next.c` and `optional.c` know of the dynamic loader. */
#pragma once
#include <dlfcn.h>
#include <link.h>
#include "wrapper.h"

/* These functions moved from libdl to libc in glibc 2.34, so linking to them would tie the library to one side. */
struct loader {
  __typeof__(dlsym) *sym;
  __typeof__(dlvsym) *vsym;
  __typeof__(dlopen) *open;
  __typeof__(dlclose) *close;
  __typeof__(dladdr1) *addr;
  __typeof__(dlerror) *error;
};

/* The program or shared library that holds `address`, or NULL. */
static inline struct link_map *object_at(const struct loader *dl, void *address) {
  Dl_info info;
  void *object = NULL;
  return dl->addr(address, &info, &object, RTLD_DL_LINKMAP) ? object : NULL;
}

/* An entry of the object's dynamic section, or 0. */
static inline uintptr_t dynamic_value(const struct link_map *object, Elf64_Sxword tag) {
  for (const Elf64_Dyn *entry = object->l_ld; entry && entry->d_tag != DT_NULL; entry++)
    if (entry->d_tag == tag) return entry->d_un.d_val;
  return 0;
}

/* The table that such an entry points to. The loader has added the object's base address to some of the entries. */
static inline const void *dynamic_table(const struct link_map *object, Elf64_Sxword tag) {
  uintptr_t address = dynamic_value(object, tag);
  return (const void *)(address && address < object->l_addr ? address + object->l_addr : address);
}

/* The definition of `name` that `object` would be bound to without iofs, or NULL. `object` may be NULL. */
void *definition_for(const struct loader *, const char *name, const struct link_map *object);

/* Leads the object's calls of optional functions through their wrappers. */
void bind_optional_wrappers(const struct loader *, const struct link_map *object);
