/*
 * A hook passes its arguments on as opaque words, so one line serves any of libc's functions, `syscall` among them.
 * It holds nothing while the real function runs: a thread may be cancelled there, or jump out of it.
 */
#pragma once
#include <fcntl.h>
#include "record.h"

typedef word (*function)(word, ...);

struct call {
  function next;
  word a, b, c, d, e, f, g;
};

static inline word perform(const struct call *call) {
  return call->next(call->a, call->b, call->c, call->d, call->e, call->f, call->g);
}

/* Never NULL: what this libc lacks is stood in for. */
function resolve(const char *name);

#define NEXT(name)                                    \
  __extension__({                                     \
    static _Atomic function next;                     \
    if (UNLIKELY(!PEEK(next))) next = resolve(#name); \
    PEEK(next);                                       \
  })

#define EXPORTED_AS(name, ...)                         \
  EXPORT word hook_##name(__VA_ARGS__) __asm__(#name); \
  word hook_##name(__VA_ARGS__)

/* `expression` gives the result, from `call` and the arguments `a` to `f`. */
#define HOOK(name, expression)                                                 \
  EXPORTED_AS(name, word a, word b, word c, word d, word e, word f) {          \
    const struct call *call = &(struct call){NEXT(name), a, b, c, d, e, f, 0}; \
    return expression;                                                         \
  }

#define HOOK_WITH_64(name, expression) HOOK(name, expression) HOOK(name##64, expression)

/* For a function that returns an int, or a size that the kernel keeps below 2 GiB. */
static inline int64_t bytes_or_error(word result) { return (int)result < 0 ? -errno : (int)result; }
static inline int64_t zero_or_error(word result) { return (int)result < 0 ? -errno : 0; }

enum { AT_POSITION = -1 };

/* What the hooks of several files have in common. Each performs the call, and returns its result. */
word on_data(const struct call *, uint32_t operation, int fd, int64_t offset, size_t requested);
word on_copy(const struct call *, int from, const int64_t *from_offset, int to, const int64_t *to_offset, bool as_one);
word on_seek(const struct call *, int fd, int whence);
word on_descriptor(const struct call *, uint32_t operation, int fd);
word on_path(const struct call *, uint32_t operation, int directory, word path);
word on_rename(const struct call *, int from_directory, word from, int to_directory, word to, unsigned flags);
word on_open(const struct call *, int directory, word path, int flags);
word on_close(const struct call *, uint32_t operation, int fd);
word on_close_range(const struct call *, unsigned first, unsigned last, unsigned flags);
word on_duplicate(const struct call *, int from);
word on_clone(const struct call *, word flags);

/* For a call that ended just now, and opened `fd` or failed with minus errno. */
void record_open(uint64_t began, uint32_t operation, int directory, const char *path, int flags, int fd);
void record_path(struct outcome *, int directory, const char *path);
