#include "symbols.h"
#include <link.h>
#include "layer.h"
#include "system.h"

enum { HIDDEN_VERSION = 0x8000 };

struct tables {
  const ElfW(Sym) * symbols;
  const char *names;
  const uint16_t *versions;
  const uint32_t *gnu_hash, *old_hash;
};

static struct tables tables_of(const struct link_map *object) {
  struct tables tables = {0};
  for (const ElfW(Dyn) *entry = object->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
    /* The loader relocates these in place, but not where they are read-only, as in the vDSO. */
    uintptr_t address = entry->d_un.d_ptr;
    const void *table = (const void *)(address < object->l_addr ? address + object->l_addr : address);
    if (entry->d_tag == DT_SYMTAB) tables.symbols = table;
    else if (entry->d_tag == DT_STRTAB) tables.names = table;
    else if (entry->d_tag == DT_VERSYM) tables.versions = table;
    else if (entry->d_tag == DT_GNU_HASH) tables.gnu_hash = table;
    else if (entry->d_tag == DT_HASH) tables.old_hash = table;
  }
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

/* Its default version, or else an old one: `__xstat` has only that since glibc 2.33. */
void *find_symbol_in(const struct link_map *object, const char *name) {
  struct tables tables = tables_of(object);
  void *found = NULL;
  uint32_t end;
  if (!tables.symbols || !tables.names) return NULL;
  for (uint32_t index = candidates(&tables, name, &end); index < end; index++) {
    const ElfW(Sym) *symbol = &tables.symbols[index];
    if (symbol->st_shndx == SHN_UNDEF || !same_text(tables.names + symbol->st_name, name)) continue;
    found = (void *)(object->l_addr + symbol->st_value);
    if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC) found = ((void *(*)(void))found)();
    if (!tables.versions || !(tables.versions[index] & HIDDEN_VERSION)) break;
  }
  return found;
}

static void *search(const struct link_map *object, const char *name) {
  for (void *found; object; object = object->l_next) {
    bool is_passed_over = after(object->l_name, "linux-vdso") || after(last_component(object->l_name), "libiofs-");
    if (object->l_ld != _DYNAMIC && !is_passed_over && (found = find_symbol_in(object, name))) return found;
  }
  return NULL;
}

static const struct link_map *own_object(void) {
  const struct link_map *object = _r_debug.r_map;
  while (object && object->l_ld != _DYNAMIC) object = object->l_next;
  return object;
}

static const struct link_map *libc_from(const struct link_map *object) {
  while (object && !after(last_component(object->l_name), "libc.so.6")) object = object->l_next;
  return object;
}

void *find_symbol(const char *name) { return search(_r_debug.r_map, name); }

void *iofs_find_symbol(const char *name) { return find_symbol(name); }

void *find_libc_symbol(const char *name) { return search(libc_from(_r_debug.r_map), name); }

void *find_next_symbol(const char *name) {
  void *found = search(own_object(), name);
  return found ? found : find_libc_symbol(name);
}

uintptr_t libc_base(void) {
  const struct link_map *libc = libc_from(_r_debug.r_map);
  return libc ? libc->l_addr : 0;
}

bool is_preloaded(void) { return libc_from(own_object()); }
