/*
 * Wrappers of functions that only some versions of a library have, such as MPI 4's `MPI_File_write_c`. Exporting one
 * would be a false promise: mpi4py tests for each with a weak symbol, and calls what it finds. So the loader binds
 * these names as it would without iofs. Once an object has called an exported wrapper, such as `MPI_File_open`, the
 * entries of its global offset table that lead to an optional function are pointed at that function's wrapper.
 */
#include <unistd.h>
#include "loader.h"

#if defined(__x86_64__)
enum { JUMP_SLOT = R_X86_64_JUMP_SLOT, GLOBAL_DATA = R_X86_64_GLOB_DAT };
#else
enum { JUMP_SLOT = R_AARCH64_JUMP_SLOT, GLOBAL_DATA = R_AARCH64_GLOB_DAT };
#endif

/* The linker puts these around the rows that `WRAP_OPTIONAL` makes. */
extern const struct optional_wrapper __start_optional_wrappers[] __attribute__((visibility("hidden")));
extern const struct optional_wrapper __stop_optional_wrappers[] __attribute__((visibility("hidden")));

static function wrapper_of(const char *name) {
  /* Most names of a large program are C++'s. */
  if (name[0] == '_') return NULL;
  for (const struct optional_wrapper *row = __start_optional_wrappers; row != __stop_optional_wrappers; row++)
    if (same_text(row->name, name)) return row->wrapper;
  return NULL;
}

/* Whether the loader made the page at `address` read-only after it had filled it: the whole pages of PT_GNU_RELRO. */
static int is_protected(struct dl_phdr_info *object, size_t size, void *address) {
  (void)size;
  uintptr_t page_mask = -(uintptr_t)getpagesize(), at = (uintptr_t)address;
  for (const Elf64_Phdr *segment = object->dlpi_phdr; segment < object->dlpi_phdr + object->dlpi_phnum; segment++) {
    uintptr_t start = object->dlpi_addr + segment->p_vaddr, end = start + segment->p_memsz;
    if (segment->p_type == PT_GNU_RELRO && at >= (start & page_mask) && at < (end & page_mask)) return 1;
  }
  return 0;
}

static void overwrite(void *_Atomic *entry, void *value) {
  size_t page_bytes = getpagesize();
  uintptr_t page = (uintptr_t)entry & -page_bytes;
  bool is_read_only = dl_iterate_phdr(is_protected, (void *)entry);
  if (is_read_only && KERNEL(SYS_mprotect, page, page_bytes, PROT_READ | PROT_WRITE) < 0) return;
  *entry = value;
  if (is_read_only) KERNEL(SYS_mprotect, page, page_bytes, PROT_READ);
}

/* Whether the program, or a library that was preloaded before iofs, defines `name`. A wrapper would bypass that. */
static bool is_overridden(const struct loader *dl, const char *name, const void *next, const Elf64_Sym *symbol) {
  void *program = dl->open(NULL, RTLD_LAZY), *first = program ? dl->sym(program, name) : NULL;
  if (program) dl->close(program);
  /* In a program with a fixed address, a function whose address is taken is known by its stub. */
  return first && first != next && (uintptr_t)first != symbol->st_value;
}

static void bind_table(const struct loader *dl, const struct link_map *object, Elf64_Sxword table, Elf64_Sxword size) {
  const Elf64_Rela *relocations = dynamic_table(object, table);
  const Elf64_Sym *symbols = dynamic_table(object, DT_SYMTAB);
  const char *strings = dynamic_table(object, DT_STRTAB);
  if (!relocations || !symbols || !strings) return;
  for (size_t at = 0, count = dynamic_value(object, size) / sizeof *relocations; at < count; at++) {
    uint32_t type = ELF64_R_TYPE(relocations[at].r_info);
    if (type != JUMP_SLOT && type != GLOBAL_DATA) continue;
    const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(relocations[at].r_info)];
    const char *name = strings + symbol->st_name;
    function wrapper = symbol->st_shndx == SHN_UNDEF ? wrapper_of(name) : NULL;
    void *_Atomic *entry = (void *_Atomic *)(object->l_addr + relocations[at].r_offset);
    if (!wrapper || !*entry || *entry == (void *)wrapper) continue;
    void *next = definition_for(dl, name, object);
    /* An entry that is bound lazily points into its own object until its first call. Any other is another tool's. */
    bool is_untouched = *entry == next || (type == JUMP_SLOT && object_at(dl, *entry) == object);
    if (next && is_untouched && !is_overridden(dl, name, next, symbol)) overwrite(entry, (void *)wrapper);
  }
}

void bind_optional_wrappers(const struct loader *dl, const struct link_map *object) {
  /* One thread must not protect a page again while another writes to it. Waiting here could deadlock with the loader.
   */
  static atomic_flag is_busy;
  if (atomic_flag_test_and_set(&is_busy)) return;
  bind_table(dl, object, DT_JMPREL, DT_PLTRELSZ);
  bind_table(dl, object, DT_RELA, DT_RELASZ);
  atomic_flag_clear(&is_busy);
}
