#include "pointers.h"
#include "stack.h"

static bool can_read_text(struct memory *memory, const char *text) {
  if (!is_readable(memory, (uintptr_t)text)) return false;
  while (*text++)
    if ((uintptr_t)text % MEMORY_PAGE_BYTES == 0 && !is_readable(memory, (uintptr_t)text)) return false;
  return true;
}

COLD bool is_readable_text(const char *text) { return can_read_text(&(struct memory){0}, text); }

COLD bool is_readable_list(char *const *list) {
  struct memory memory = {0};
  for (; is_readable(&memory, (uintptr_t)list) && is_readable(&memory, (uintptr_t)(list + 1) - 1); list++) {
    if (!*list) return true;
    if (!can_read_text(&memory, *list)) break;
  }
  return false;
}
