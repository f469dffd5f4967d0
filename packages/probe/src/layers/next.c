#include "next.h"
#include "layer.h"
#include <dlfcn.h>
#include <errno.h>
#include <link.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BUCKETS = 1024 };

/* One process can hold two copies of HDF5, as with the wheels of h5py and netCDF4, so answers are kept by caller. */
static struct binding {
  const char *name;
  void *caller;
  function next;
  struct binding *older;
} * _Atomic bindings[BUCKETS];

/* They moved from libdl to libc in glibc 2.34, so linking to them would tie this file to one side. */
struct loader {
  __typeof__(dlsym) *sym;
  __typeof__(dlvsym) *vsym;
  __typeof__(dlopen) *open;
  __typeof__(dlclose) *close;
  __typeof__(dladdr1) *addr;
  __typeof__(dlerror) *error;
};

static struct link_map *object_at(const struct loader *dl, void *address) {
  Dl_info info;
  void *map = NULL;
  return dl->addr(address, &info, &map, RTLD_DL_LINKMAP) ? map : NULL;
}

static const char *dynamic_table(const struct link_map *object, Elf64_Sxword tag) {
  for (const Elf64_Dyn *entry = object->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
    /* The loader has added the bias to some of them. */
    Elf64_Addr address = entry->d_un.d_ptr;
    if (entry->d_tag == tag) return (const char *)(address < object->l_addr ? address + object->l_addr : address);
  }
  return NULL;
}

/* Debian's serial and parallel HDF5 can be loaded together, and their callers tell them apart by symbol versions. */
static void *find_global(const struct loader *dl, const char *name, const struct link_map *caller) {
  const char *need = caller && name[0] == 'H' ? dynamic_table(caller, DT_VERNEED) : NULL;
  bool is_versioned = false;
  while (need) {
    const Elf64_Verneed *file = (const Elf64_Verneed *)need;
    const char *at = need + file->vn_aux;
    for (int count = 0; count < file->vn_cnt; count++, at += ((const Elf64_Vernaux *)at)->vna_next) {
      const char *version = dynamic_table(caller, DT_STRTAB) + ((const Elf64_Vernaux *)at)->vna_name;
      if (strncmp(version, "HDF5", 4) != 0) continue;
      void *next = dl->vsym(RTLD_NEXT, name, version);
      if (next) return next;
      is_versioned = true;
    }
    need = file->vn_next ? need + file->vn_next : NULL;
  }
  return is_versioned ? NULL : dl->sym(RTLD_NEXT, name);
}

/* Python loads its modules with RTLD_LOCAL, which keeps their libraries out of the global scope. */
static void *find_local(const struct loader *dl, const char *name, const struct link_map *caller) {
  void *handle = caller && caller->l_name[0] ? dl->open(caller->l_name, RTLD_LAZY | RTLD_NOLOAD) : NULL;
  if (!handle) return NULL;
  void *next = dl->sym(handle, name);
  dl->close(handle);
  return next && object_at(dl, next) != object_at(dl, (void *)find_next) ? next : NULL;
}

static void *resolve(const char *name, void *caller) {
  struct loader dl = {iofs_find_symbol("dlsym"),   iofs_find_symbol("dlvsym"),  iofs_find_symbol("dlopen"),
                      iofs_find_symbol("dlclose"), iofs_find_symbol("dladdr1"), iofs_find_symbol("dlerror")};
  if (!dl.sym || !dl.vsym || !dl.open || !dl.close || !dl.addr || !dl.error) return iofs_find_symbol(name);
  const struct link_map *object = object_at(&dl, caller);
  void *next = find_global(&dl, name, object);
  if (!next) next = find_local(&dl, name, object);
  /* After a tail call, the return address is in an object that need not know the library. */
  if (!next) next = iofs_find_symbol(name);
  /* The answer is kept, so its library must stay. */
  const struct link_map *library = next ? object_at(&dl, next) : NULL;
  if (library && library->l_name[0]) dl.open(library->l_name, RTLD_LAZY | RTLD_NOLOAD);
  dl.error();
  return next;
}

function find_next(const char *name, void *caller) {
  struct binding *_Atomic *bucket = &bindings[((uintptr_t)name * 31 + (uintptr_t)caller) % BUCKETS];
  for (const struct binding *known = *bucket; known; known = known->older)
    if (known->name == name && known->caller == caller) return known->next;
  int saved_errno = errno;
  function next = (function)resolve(name, caller);
  struct binding *binding = next ? malloc(sizeof *binding) : NULL;
  if (binding) {
    *binding = (struct binding){name, caller, next, *bucket};
    while (!atomic_compare_exchange_weak(bucket, &binding->older, binding)) continue;
  }
  errno = saved_errno;
  return next;
}

word call_next(const char *name, void *caller, const word arguments[6]) {
  function next = find_next(name, caller);
  return next ? next(arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]) : -1;
}

char *absolute_path(const char *path) {
  char *directory = path[0] == '/' ? NULL : getcwd(NULL, 0), *whole = NULL;
  if (!directory) return strdup(path);
  if (asprintf(&whole, "%s/%s", directory, path) < 0) whole = NULL;
  free(directory);
  return whole;
}
