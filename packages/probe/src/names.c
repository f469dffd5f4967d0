#include "names.h"
#include <fcntl.h>
#include "container.h"
#include "descriptors.h"

static _Atomic uint32_t directory_changes;
static _Atomic bool directory_distrusted;

void track_chdir(void) { directory_changes++; }

void distrust_directory(void) { directory_distrusted = true; }

static bool lies_in_any(const char *text, const char *list) {
  for (const char *end = list + LIST_BYTES - 1; list < end && *list; list++) {
    const char *at = text;
    while (list < end && *list && *list == *at) list++, at++;
    if (!*list && (!*at || *at == '/')) return true;
    while (list < end && *list) list++;
  }
  return false;
}

/* Hashes a path's first three letters to one of 64 bits. No skipped directory has a shorter name. */
static uint64_t initials_of(const char *path) {
  bool has_three = path[0] && path[1] && path[2];
  return 1ull << (has_three ? (path[1] * 23u + path[2] * 5u + path[3]) % 64 : 0);
}

/* A quick filter: most paths differ from every skipped directory in their first letters. */
static bool may_be_skipped(const char *text) {
  static _Atomic uint64_t known;
  uint64_t initials = PEEK(known);
  if (UNLIKELY(!initials)) {
    const char *list = probe.control->skipped;
    for (int at = 0; at < LIST_BYTES - 4 && (at == 0 || list[at - 1] || list[at]); at++)
      if (at == 0 || !list[at - 1]) initials |= initials_of(list + at);
    POKE(known, initials);
  }
  return initials & initials_of(text);
}

bool is_skipped(const char *text) {
  if (LIKELY(!may_be_skipped(text))) return false;
  if (UNLIKELY(container.mounts != NULL) && is_bound_data(text)) return false;
  return lies_in_any(text, probe.control->skipped) && !lies_in_any(text, probe.control->kept);
}

static bool finish(char *text, size_t length, struct name *name) {
  text[length] = 0;
  *name = (struct name){text, length, hash_name(text, length)};
  return true;
}

static uint32_t working_directory(struct writer_slot *slot) {
  uint32_t changes = PEEK(directory_changes) + PEEK(probe.control->renames);
  bool kept = slot->directory_changes == changes && !PEEK(directory_distrusted) && !thread.is_vfork_child;
  if (LIKELY(kept && slot->directory_length)) return slot->directory_length;
  word size = KERNEL(SYS_getcwd, slot->directory, sizeof slot->directory);
  slot->directory_changes = changes - thread.is_vfork_child;
  return slot->directory_length = size > 1 && *slot->directory == '/' ? size - 1 : 0;
}

bool name_path(struct writer_slot *slot, int directory, const char *path, struct name *name) {
  char *text = slot->scratch;
  size_t length = 0, resolved = 0;
  if (*path != '/') {
    struct descriptor temporary;
    struct descriptor *known = directory == AT_FDCWD ? NULL : describe(slot, directory, &temporary);
    if (known && *path) follow_renames(slot, directory, known);
    if (directory != AT_FDCWD && (!known || known->kind == NAMELESS)) return false;
    length = known ? known->length : working_directory(slot);
    if (length > MAX_NAME_BYTES - 1) length = MAX_NAME_BYTES - 1;
    memcpy(text, known ? text_of(known) : slot->directory, length);
    /* Where the directory is gone, or too deep to be named, the call still counts. */
    if (length == 0) return finish(text, 0, name);
    resolved = length;
    while (after(path, "./") && path[2] != '/') path += 2;
    if (*path && length > 1) text[length++] = '/';
  }
  while (*path && length < MAX_NAME_BYTES) text[length++] = *path++;
  return finish(text, resolve_directories(slot, resolved, length), name);
}

bool name_from_kernel(struct writer_slot *slot, int fd, struct name *name) {
  static const char prefix[] = "/proc/thread-self/fd/", deleted[] = " (deleted)";
  char link[sizeof prefix + 10], *text = slot->scratch;
  link[sizeof link - 1] = 0;
  const char *start = prepend_number(&link[sizeof link - 1], fd, prefix);
  word length = KERNEL(SYS_readlinkat, AT_FDCWD, start, text, MAX_NAME_BYTES), suffix = sizeof deleted - 1;
  if (length == -ENAMETOOLONG) return finish(text, 0, name);
  if (length <= 0) return false;
  if (length > suffix && memcmp(text + length - suffix, deleted, suffix) == 0) length -= suffix;
  return finish(text, length, name);
}
