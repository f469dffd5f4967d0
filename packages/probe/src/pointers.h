/* Checks a pointer of the program's before the probe reads it: a bad one must give EFAULT, as without the probe. */
#pragma once
#include "record.h"

/* Whether the text can be read up to its NUL. It asks the kernel about each page. */
bool is_readable_text(const char *text);
/* The same for a list of texts that ends with NULL, such as an environment. */
bool is_readable_list(char *const *list);

/*
 * Whether the path of a call that has ended can be read. It is not NULL. Success and the errors of a lookup show that
 * the kernel has read it. Any other error may have come first, as EINVAL does for bad flags.
 */
static inline bool is_readable_path(const char *path, const struct outcome *call) {
  int64_t result = call->result;
  bool was_looked_up =
      result == -ENOENT || result == -EEXIST || result == -ENOTDIR || result == -ENOTEMPTY || result == -ENODATA;
  /* A link's other path is looked up first, and `utimensat` with nothing to set returns at once. */
  bool has_two_paths = call->kind == OP_LINK || call->kind == OP_SYMLINK;
  bool was_read = result >= 0 ? call->kind != OP_UTIMENS : was_looked_up && !has_two_paths;
  return LIKELY(was_read) || is_readable_text(path);
}
