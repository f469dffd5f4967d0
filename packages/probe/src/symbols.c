#include "symbols.h"
#include <link.h>
#include "layer.h"
#include "system.h"

enum { HIDDEN_VERSION = 0x8000 };

/* glibc's loader has the first and musl's the second. Being weak, they do not make this library need either loader. */
#pragma weak _r_debug
extern struct r_debug *_dl_debug_addr __attribute__((weak));

const struct link_map *first_object(void) {
  return &_r_debug ? _r_debug.r_map : &_dl_debug_addr ? _dl_debug_addr->r_map : NULL;
}

struct tables {
  const ElfW(Sym) * symbols;
  const char *names;
  const uint16_t *versions;
  const char *version_definitions, *first_needed;
  const uint32_t *gnu_hash, *old_hash;
};

static struct tables tables_of(const struct link_map *object) {
  struct tables tables = {0};
  const ElfW(Dyn) *needed = NULL;
  for (const ElfW(Dyn) *entry = object->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
    /* The loader relocates these in place, but not where they are read-only, as in the vDSO. */
    uintptr_t address = entry->d_un.d_ptr;
    const void *table = (const void *)(address < object->l_addr ? address + object->l_addr : address);
    if (entry->d_tag == DT_SYMTAB) tables.symbols = table;
    else if (entry->d_tag == DT_STRTAB) tables.names = table;
    else if (entry->d_tag == DT_VERSYM) tables.versions = table;
    else if (entry->d_tag == DT_VERDEF) tables.version_definitions = table;
    else if (entry->d_tag == DT_NEEDED && !needed) needed = entry;
    else if (entry->d_tag == DT_GNU_HASH) tables.gnu_hash = table;
    else if (entry->d_tag == DT_HASH) tables.old_hash = table;
  }
  if (needed && tables.names) tables.first_needed = tables.names + needed->d_un.d_val;
  return tables;
}

/* The index of the first symbol that may have this name, and in `end` the one after the last. */
static uint32_t candidates(const struct tables *tables, const char *name, uint32_t *end) {
  const uint32_t *table = tables->gnu_hash;
  *end = !table && tables->old_hash ? tables->old_hash[1] : 0;
  if (!table || table[0] == 0) return 0;
  uint32_t hash = 5381;
  for (; *name; name++) hash = hash * 33 + (unsigned char)*name;
  const uint32_t bucket_count = table[0], first_hashed = table[1];
  const uint32_t *buckets = table + 4 + table[2] * (sizeof(ElfW(Addr)) / 4), *chain = buckets + bucket_count;
  uint32_t first = buckets[hash % bucket_count];
  if (first == 0) return 0;
  for (*end = first + 1; !(chain[*end - 1 - first_hashed] & 1);) ++*end;
  return first;
}

/* Empty for a symbol that has no version. */
static const char *version_of(const struct tables *tables, uint32_t index) {
  const char *at = tables->versions ? tables->version_definitions : NULL;
  while (at) {
    const ElfW(Verdef) *version = (const ElfW(Verdef) *)at;
    if (version->vd_ndx == (tables->versions[index] & ~HIDDEN_VERSION) && !(version->vd_flags & VER_FLG_BASE))
      return tables->names + ((const ElfW(Verdaux) *)(at + version->vd_aux))->vda_name;
    at = version->vd_next ? at + version->vd_next : NULL;
  }
  return "";
}

struct symbol {
  void *address;
  const char *version;
};

/* The wanted version, or else the default one, or else an old one: `__xstat` has only that since glibc 2.33. */
static struct symbol find_version_in(const struct link_map *object, const char *name, const char *wanted) {
  struct tables tables = tables_of(object);
  uint32_t end, found = 0;
  if (!tables.symbols || !tables.names) return (struct symbol){NULL, ""};
  for (uint32_t index = candidates(&tables, name, &end); index < end; index++) {
    const ElfW(Sym) *symbol = &tables.symbols[index];
    if (symbol->st_shndx == SHN_UNDEF || !same_text(tables.names + symbol->st_name, name)) continue;
    bool is_wanted = *wanted && same_text(version_of(&tables, index), wanted);
    if (is_wanted || !found || !tables.versions || !(tables.versions[index] & HIDDEN_VERSION)) found = index;
    if (is_wanted) break;
  }
  if (!found) return (struct symbol){NULL, ""};
  void *address = (void *)(object->l_addr + tables.symbols[found].st_value);
  if (ELF64_ST_TYPE(tables.symbols[found].st_info) == STT_GNU_IFUNC) address = ((void *(*)(void))address)();
  return (struct symbol){address, version_of(&tables, found)};
}

void *find_symbol_in(const struct link_map *object, const char *name) {
  return find_version_in(object, name, "").address;
}

static bool is_searched(const struct link_map *object) {
  const char *file = last_component(object->l_name);
  return object->l_ld != _DYNAMIC && !after(file, "linux-vdso") && !after(file, "libiofs-");
}

static void *search(const struct link_map *object, const char *name) {
  for (void *found; object; object = object->l_next)
    if (is_searched(object) && (found = find_symbol_in(object, name))) return found;
  return NULL;
}

static const struct link_map *own_object(void) {
  const struct link_map *object = first_object();
  while (object && object->l_ld != _DYNAMIC) object = object->l_next;
  return object;
}

static const struct link_map *libc_from(const struct link_map *object) {
  while (object && !after(last_component(object->l_name), "libc.so.6")) object = object->l_next;
  return object;
}

void *find_symbol(const char *name) { return search(first_object(), name); }

void *iofs_find_symbol(const char *name) { return find_symbol(name); }

void *find_libc_symbol(const char *name) { return search(libc_from(first_object()), name); }

/* The loader lists the libraries of LD_PRELOAD before the first one that the program needs. */
static bool is_in_preload(const struct link_map *wanted) {
  const char *needed = tables_of(first_object()).first_needed;
  bool has_passed = false;
  for (const struct link_map *object = first_object(); needed && object; object = object->l_next) {
    if (same_text(last_component(object->l_name), last_component(needed))) return has_passed;
    has_passed |= object == wanted;
  }
  return false;
}

/* Whether an object's functions with libc's names stand for libc's, as those of Darshan or a sanitizer do. */
static bool wraps_libc(const struct link_map *object) {
  static const char *const TYPICAL[] = {"open", "close", "read", "write", "fopen"};
  int defined = 0;
  for (size_t index = 0; index < LENGTH_OF(TYPICAL); index++) defined += find_symbol_in(object, TYPICAL[index]) != NULL;
  return defined >= 2 || is_in_preload(object);
}

struct definition find_next_definition(const char *name, const char *version) {
  const struct link_map *libc = libc_from(first_object());
  bool is_after_libc = libc && !is_preloaded();
  for (const struct link_map *object = own_object(); object; object = object->l_next) {
    struct symbol symbol = is_searched(object) ? find_version_in(object, name, version) : (struct symbol){0};
    if (symbol.address) {
      bool is_meant = after(symbol.version, "GLIBC_") || (*version && same_text(symbol.version, version));
      /* Without glibc this is a musl program, whose calls must pass by the hooks. */
      return (struct definition){symbol.address, !libc || !(is_meant || wraps_libc(object)), is_after_libc};
    }
    is_after_libc |= object == libc;
  }
  return (struct definition){.address = find_libc_symbol(name)};
}

uintptr_t libc_base(void) {
  const struct link_map *libc = libc_from(first_object());
  return libc ? libc->l_addr : 0;
}

bool is_preloaded(void) { return libc_from(own_object()); }
