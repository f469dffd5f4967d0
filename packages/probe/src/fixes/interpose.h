/*
 * libiofs-fixes.so is loaded by `iofs try` alone, into each of its runs. In all of them it keeps a journal of the names
 * that the run creates or changes (journal.h). In a fixed run it also changes the I/O on chosen files (held.h).
 * It shares no table with the probe, whose tables are allowed to be wrong.
 */
#pragma once
#include <fcntl.h>
#include <sys/stat.h>
#include "system.h"

#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

typedef word (*any_function)(word, ...);

/* A call that the program made, with its arguments as opaque words, and the definition that would have got it. */
struct request {
  any_function next;
  word words[7];
};

static inline word pass_on(const struct request *request) {
  const word *w = request->words;
  return request->next(w[0], w[1], w[2], w[3], w[4], w[5], w[6]);
}

/* Never NULL: a function that this libc lacks fails with ENOSYS. */
any_function next_definition(any_function _Atomic *cache, const char *name);

#define NEXT_DEFINITION(name)           \
  __extension__({                       \
    static any_function _Atomic cached; \
    next_definition(&cached, #name);    \
  })

#define REPLACE(type, name, ...)                           \
  EXPORT type replaced_##name(__VA_ARGS__) __asm__(#name); \
  type replaced_##name(__VA_ARGS__)

/* `answer` gives the result, from `request` and the arguments `a` to `f`. */
#define WRAP(name, answer)                                                                        \
  REPLACE(word, name, word a, word b, word c, word d, word e, word f) {                           \
    const struct request *request = &(struct request){NEXT_DEFINITION(name), {a, b, c, d, e, f}}; \
    return answer;                                                                                \
  }

#define WRAP_WITH_64(name, answer) WRAP(name, answer) WRAP(name##64, answer)

/* Turns the kernel's way of failing into libc's. */
static inline word as_libc(word result) {
  if (result >= 0 || result < -4095) return result;
  errno = (int)-result;
  return -1;
}

enum { AT_CURRENT_POSITION = -1 };

/* The wrappers that `syscall` and stdio use too. Each returns the call's result. */
word wrap_open(const struct request *, int directory, const char *path, int flags);
word wrap_close(const struct request *, int fd);
word wrap_close_range(const struct request *, unsigned first, unsigned last);
word wrap_duplicate(const struct request *, int from, int to);
word wrap_control(const struct request *, int fd, int command);
word wrap_name(const struct request *, int directory, const char *path, unsigned intent);
word wrap_attributes(const struct request *, int fd);
word wrap_rename(const struct request *, int from_directory, const char *from, int to_directory, const char *to,
                 unsigned flags);
word wrap_link(const struct request *, int from_directory, const char *from, int to_directory, const char *to,
               int flags);
word wrap_symlink(const struct request *, int directory, const char *path);
word wrap_sync(const struct request *, int fd);
word wrap_statx(const struct request *, struct statx *);
word wrap_start(const struct request *, const char *program, char *const *environment);
void finish_process(void);

/* What opening with `flags` may do to the name, as bits of `enum intent`. */
unsigned intent_of_open(int flags);
/* Sends stdio's system calls through this library. */
bool redirect_streams(void);
