/* Walks the stack of the calling thread. It may run in a signal handler, in `malloc` or under the loader's lock, so it
 * cannot use `backtrace`, which allocates, locks, and trusts what it reads. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MEMORY_PAGE_BYTES = 4096, KNOWN_PAGES = 64 };

/* The pages that were found readable during one walk. */
struct memory {
  uintptr_t pages[KNOWN_PAGES];
};

bool probe_page(struct memory *memory, uintptr_t address);

static inline bool is_readable(struct memory *memory, uintptr_t address) {
  uintptr_t page = address / MEMORY_PAGE_BYTES;
  return page != 0 && (memory->pages[page % KNOWN_PAGES] == page || probe_page(memory, address));
}

/* A little-endian number of 1, 2, 4 or 8 bytes, or 0 where it cannot be read. */
__attribute__((no_sanitize("address", "alignment"))) static inline uint64_t peek(struct memory *memory,
                                                                                 uintptr_t address, size_t bytes) {
  if (!is_readable(memory, address) || !is_readable(memory, address + bytes - 1)) return 0;
  switch (bytes) {
  case 1: return *(const volatile uint8_t *)address;
  case 2: return *(const volatile uint16_t *)address;
  case 4: return *(const volatile uint32_t *)address;
  default: return *(const volatile uint64_t *)address;
  }
}

#define PEEK_FIELD(memory, address, type, field) \
  peek(memory, (address) + offsetof(type, field), sizeof(__typeof__(((type *)0)->field)))

/* A loaded program or library. All but `build_id_bytes` are addresses, and the program has no `name`. */
struct object {
  uintptr_t map, bias, code_start, code_end, frame_index, name, build_id, build_id_bytes;
};

static inline bool holds_code(const struct object *object, uintptr_t address) {
  return address >= object->code_start && address < object->code_end;
}

bool find_object(struct memory *memory, uintptr_t code, struct object *object);

/* `pc` lies within the call instruction, one byte before the return address. */
struct registers {
  uintptr_t pc, sp, fp;
};

enum step { STEP_TAKEN, STEP_OUTERMOST, STEP_LOST };

enum step step_to_caller(struct memory *memory, const struct object *object, struct registers *registers);

/* A stack sample that is being written. What does not fit is left out. The reader drops a field that has no end. */
struct sample_writer {
  char *at, *end;
};

static inline void put_byte(struct sample_writer *sample, uint32_t byte) {
  if (sample->at < sample->end) *sample->at++ = (char)byte;
}

static inline void put_hex(struct sample_writer *sample, uint64_t number, int least_digits) {
  int digits = (67 - __builtin_clzll(number | 1)) / 4;
  if (digits < least_digits) digits = least_digits;
  while (digits-- > 0) put_byte(sample, "0123456789abcdef"[number >> 4 * digits & 15]);
}

/* If the object is CPython, writes the Python frames of this thread. Returns whether the walk ends there. */
bool put_python_frames(struct sample_writer *sample, struct memory *memory, const struct object *object);
