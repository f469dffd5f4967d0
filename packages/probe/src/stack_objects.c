/* Finds the object that holds a piece of code, in the loader's list. That is read without its lock, while another
 * thread may be changing it, so nothing in it is trusted. */
#include "stack.h"
#include "symbols.h"
#include <link.h>
#include <sys/auxv.h>

enum { MAX_OBJECTS = 4096, MAX_SEGMENTS = 64, MAX_NOTES = 16 };
enum { ELF_MAGIC = 0x464c457f, NOTE_OWNER_GNU = 0x554e47 };

static uintptr_t round_up(uintptr_t address, uintptr_t unit) { return (address + unit - 1) & -unit; }

static void find_build_id(struct memory *memory, uintptr_t segment, struct object *object) {
  uintptr_t note = object->bias + PEEK_FIELD(memory, segment, Elf64_Phdr, p_vaddr);
  uintptr_t end = note + PEEK_FIELD(memory, segment, Elf64_Phdr, p_filesz);
  uintptr_t unit = PEEK_FIELD(memory, segment, Elf64_Phdr, p_align) == 8 ? 8 : 4;
  for (int count = 0; count < MAX_NOTES && note < end; count++) {
    uintptr_t owner = note + sizeof(Elf64_Nhdr);
    uintptr_t value = round_up(owner + PEEK_FIELD(memory, note, Elf64_Nhdr, n_namesz), unit);
    uintptr_t bytes = PEEK_FIELD(memory, note, Elf64_Nhdr, n_descsz);
    if (PEEK_FIELD(memory, note, Elf64_Nhdr, n_type) == NT_GNU_BUILD_ID && peek(memory, owner, 4) == NOTE_OWNER_GNU) {
      object->build_id = value;
      object->build_id_bytes = bytes;
      return;
    }
    note = round_up(value + bytes, unit);
  }
}

static bool read_segments(struct memory *memory, uintptr_t segment, size_t count, uintptr_t code,
                          struct object *object) {
  for (size_t at = 0; at < count && at < MAX_SEGMENTS; at++, segment += sizeof(Elf64_Phdr)) {
    uint32_t type = PEEK_FIELD(memory, segment, Elf64_Phdr, p_type);
    uintptr_t start = object->bias + PEEK_FIELD(memory, segment, Elf64_Phdr, p_vaddr);
    if (type == PT_GNU_EH_FRAME) object->frame_index = start;
    if (type == PT_NOTE && !object->build_id) find_build_id(memory, segment, object);
    if (type != PT_LOAD || !(PEEK_FIELD(memory, segment, Elf64_Phdr, p_flags) & PF_X)) continue;
    uintptr_t end = start + PEEK_FIELD(memory, segment, Elf64_Phdr, p_memsz);
    if (code < start || code >= end) continue;
    object->code_start = start;
    object->code_end = end;
  }
  return holds_code(object, code);
}

/* A library starts with its ELF header, and its dynamic section lies behind its code. */
static bool is_in_library(struct memory *memory, uintptr_t map, uintptr_t code, struct object *object) {
  uintptr_t base = PEEK_FIELD(memory, map, struct link_map, l_addr);
  if (code < base || code >= PEEK_FIELD(memory, map, struct link_map, l_ld)) return false;
  if (peek(memory, base, 4) != ELF_MAGIC) return false;
  *object = (struct object){.map = map, .bias = base, .name = PEEK_FIELD(memory, map, struct link_map, l_name)};
  uintptr_t segments = base + PEEK_FIELD(memory, base, Elf64_Ehdr, e_phoff);
  return object->name && read_segments(memory, segments, PEEK_FIELD(memory, base, Elf64_Ehdr, e_phnum), code, object);
}

bool find_object(struct memory *memory, uintptr_t code, struct object *object) {
  uintptr_t program = (uintptr_t)first_object(), map = program;
  for (int count = 0; map && count < MAX_OBJECTS; count++) {
    map = PEEK_FIELD(memory, map, struct link_map, l_next);
    if (map && is_in_library(memory, map, code, object)) return true;
    if (count > 0) continue;
    /* The first library is mostly the probe, where every walk starts. The program's header need not be at its bias. */
    *object = (struct object){.map = program, .bias = PEEK_FIELD(memory, program, struct link_map, l_addr)};
    if (read_segments(memory, getauxval(AT_PHDR), getauxval(AT_PHNUM), code, object)) return true;
  }
  return false;
}
