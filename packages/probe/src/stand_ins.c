/* The probe exports names that glibc 2.28 lacks. A program that finds one with dlsym must find it working. */
#include <sys/resource.h>
#include "stand_ins.h"
#include "system.h"
#include "system_calls.h"
#include <fcntl.h>
#include <limits.h>

static word as_libc(word result) {
  if (result < 0) errno = (int)-result;
  return result < 0 ? -1 : result;
}

static word absent(void) { return as_libc(-ENOSYS); }
static word own_fstatat(word a, word b, word c, word d) { return as_libc(KERNEL(SYS_newfstatat, a, b, c, d)); }
static word own_stat(word a, word b) { return own_fstatat(AT_FDCWD, a, b, 0); }
static word own_lstat(word a, word b) { return own_fstatat(AT_FDCWD, a, b, AT_SYMLINK_NOFOLLOW); }
static word own_fstat(word a, word b) { return as_libc(KERNEL(SYS_fstat, a, b)); }
static word own_mknodat(word a, word b, word c, word d) { return as_libc(KERNEL(SYS_mknodat, a, b, c, d)); }
static word own_mknod(word a, word b, word c) { return own_mknodat(AT_FDCWD, a, b, c); }
static word own_getdents(word a, word b, word c) { return as_libc(KERNEL(SYS_getdents64, a, b, c)); }
static word own_close_range(word a, word b, word c) { return as_libc(KERNEL(SYS_close_range, a, b, c)); }

static word own_execveat(word a, word b, word c, word d, word e) {
  return as_libc(KERNEL(SYS_execveat, a, b, c, d, e));
}

static word own_closefrom(word first) {
  struct rlimit limit = {0};
  unsigned fd = (int)first < 0 ? 0 : (int)first;
  if (KERNEL(SYS_close_range, fd, ~0u, 0) == 0) return 0;
  KERNEL(SYS_prlimit64, 0, RLIMIT_NOFILE, 0, &limit);
  for (; fd < limit.rlim_max && fd < INT_MAX; fd++) KERNEL(SYS_close, fd);
  return 0;
}

static const struct {
  const char *name;
  void *function;
} STAND_INS[] = {
    {"stat", own_stat},           {"lstat", own_lstat},       {"fstat", own_fstat},
    {"fstatat", own_fstatat},     {"mknod", own_mknod},       {"mknodat", own_mknodat},
    {"getdents", own_getdents},   {"execveat", own_execveat}, {"close_range", own_close_range},
    {"closefrom", own_closefrom},
};

void *stand_in_for(const char *name) {
  for (size_t index = 0; index < LENGTH_OF(STAND_INS); index++) {
    const char *rest = after(name, STAND_INS[index].name);
    if (rest && (!*rest || same_text(rest, "64"))) return STAND_INS[index].function;
  }
  return absent;
}
