/* Finds the function behind a wrapper, as the dynamic loader would have. */
#include <stdlib.h>
#include "loader.h"

enum { BUCKETS = 1024 };

/* One process can hold two copies of HDF5, as with the wheels of h5py and netCDF4, so answers are kept by caller. */
static struct binding {
  const char *name;
  void *caller;
  _Atomic function next;
  /* `count_unloads` when `next` was found. After a `dlclose`, other code may lie at both addresses. */
  _Atomic uint64_t unloads;
  struct binding *older;
} * _Atomic bindings[BUCKETS];

/* Debian's serial and parallel HDF5 can be loaded together, and their callers tell them apart by symbol versions. */
static void *find_global(const struct loader *dl, const char *name, const struct link_map *caller) {
  const char *need = caller && after(name, "H5") ? dynamic_table(caller, DT_VERNEED) : NULL;
  bool is_versioned = false;
  while (need) {
    const Elf64_Verneed *file = (const Elf64_Verneed *)need;
    const char *at = need + file->vn_aux, *strings = dynamic_table(caller, DT_STRTAB);
    for (int count = 0; count < file->vn_cnt; count++, at += ((const Elf64_Vernaux *)at)->vna_next) {
      const char *version = strings + ((const Elf64_Vernaux *)at)->vna_name;
      if (!after(version, "HDF5")) continue;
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

void *definition_for(const struct loader *dl, const char *name, const struct link_map *object) {
  void *next = find_global(dl, name, object);
  return next ? next : find_local(dl, name, object);
}

/*
 * After a tail call, the return address is in an object that need not know the library. The wrapped function is then
 * taken from any object. A question is put to the library that has the wrapped function, and never to another copy.
 */
static function resolve(const struct call *call, const char *name) {
  struct loader dl = {iofs_find_symbol("dlsym"),   iofs_find_symbol("dlvsym"),  iofs_find_symbol("dlopen"),
                      iofs_find_symbol("dlclose"), iofs_find_symbol("dladdr1"), iofs_find_symbol("dlerror")};
  if (!dl.sym || !dl.vsym || !dl.open || !dl.close || !dl.addr || !dl.error) return (function)iofs_find_symbol(name);
  const struct link_map *object = object_at(&dl, call->caller);
  void *next = definition_for(&dl, name, object);
  if (name == call->name) {
    if (!next) next = iofs_find_symbol(name);
    if (object && iofs_layer_clock()) bind_optional_wrappers(&dl, object);
  } else if (!next) {
    next = find_local(&dl, name, object_at(&dl, (void *)find_next(call, call->name)));
  }
  dl.error();
  return (function)next;
}

static int take_unloads(struct dl_phdr_info *info, size_t size, void *unloads) {
  (void)size;
  *(uint64_t *)unloads = info->dlpi_subs;
  return 1;
}

static uint64_t count_unloads(void) {
  uint64_t unloads = 0;
  dl_iterate_phdr(take_unloads, &unloads);
  return unloads;
}

function find_next(const struct call *call, const char *name) {
  struct binding *_Atomic *bucket = &bindings[((uintptr_t)name * 31 + (uintptr_t)call->caller) % BUCKETS];
  struct binding *known = *bucket;
  while (known && (known->name != name || known->caller != call->caller)) known = known->older;
  uint64_t unloads = count_unloads();
  if (known && known->unloads == unloads && (known->next || name != call->name)) return known->next;

  int saved_errno = errno;
  function next = resolve(call, name);
  if (known) {
    known->next = next;
    known->unloads = unloads;
  } else if ((known = malloc(sizeof *known))) {
    *known = (struct binding){name, call->caller, next, unloads, *bucket};
    while (!atomic_compare_exchange_weak(bucket, &known->older, known)) continue;
  }
  errno = saved_errno;
  return next;
}

word ask(const struct call *call, const char *name, const word arguments[MAX_ARGUMENTS]) {
  function next = find_next(call, name);
  return next ? invoke(next, arguments) : -1;
}

word pass_on(const struct call *call) { return ask(call, call->name, call->arguments); }
