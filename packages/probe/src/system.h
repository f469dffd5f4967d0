/* The probe's own way to the kernel. It passes no hook, leaves errno alone, and is no cancellation point. */
#pragma once
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#define EXPORT __attribute__((visibility("default")))
#define COLD __attribute__((cold, noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define LENGTH_OF(array) (sizeof(array) / sizeof *(array))
#define PEEK(atomic) atomic_load_explicit(&(atomic), memory_order_relaxed)
#define POKE(atomic, value) atomic_store_explicit(&(atomic), value, memory_order_relaxed)

/* An argument or a result, whatever its type. The upper half of one that is an int is noise. */
typedef long word;

/* Returns the result, or minus errno. */
static inline word system_call(word number, word a, word b, word c, word d, word e, word f) {
#if defined(__x86_64__)
  register word r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return number;
#elif defined(__aarch64__)
  register word x8 __asm__("x8") = number, x0 __asm__("x0") = a, x1 __asm__("x1") = b, x2 __asm__("x2") = c;
  register word x3 __asm__("x3") = d, x4 __asm__("x4") = e, x5 __asm__("x5") = f;
  __asm__ volatile("svc 0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5) : "memory");
  return x0;
#else
#error "only x86-64 and arm64 can be monitored"
#endif
}

#define PADDED_CALL(number, a, b, c, d, e, f, ...) \
  system_call(number, (word)(a), (word)(b), (word)(c), (word)(d), (word)(e), (word)(f))
#define KERNEL(...) PADDED_CALL(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

/* What `unblock_signals` needs. */
struct blocked_signals {
  bool are_blocked;
  uint64_t before;
};

/* SIGSEGV, SIGBUS and SIGSYS stay open: the kernel kills a process that raises one while it is blocked. */
static inline struct blocked_signals block_signals(void) {
  uint64_t held = ~(1ull << (SIGSEGV - 1) | 1ull << (SIGBUS - 1) | 1ull << (SIGSYS - 1)), before = 0;
  bool are_blocked = KERNEL(SYS_rt_sigprocmask, SIG_BLOCK, &held, &before, sizeof held) == 0;
  return (struct blocked_signals){are_blocked, before};
}

static inline void unblock_signals(struct blocked_signals signals) {
  if (signals.are_blocked) KERNEL(SYS_rt_sigprocmask, SIG_SETMASK, &signals.before, 0, sizeof signals.before);
}

/* Maps zeroed memory. Returns NULL if there is none. */
static inline void *private_memory(size_t bytes) {
  word address = KERNEL(SYS_mmap, 0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  return address < 0 ? NULL : (void *)address;
}

/* Puts private zeroes in the place of shared memory. Unmapping it would crash a thread that is still using it. */
static inline void cover(void *start, size_t bytes) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE;
  if (start) KERNEL(SYS_mmap, start, bytes, PROT_READ | PROT_WRITE, flags, -1);
}

struct mapping {
  void *start;
  size_t bytes;
};

static inline void unmap(struct mapping *mapping) {
  struct mapping taken = *mapping;
  mapping->start = NULL;
  atomic_signal_fence(memory_order_seq_cst);
  if (taken.start) KERNEL(SYS_munmap, taken.start, taken.bytes);
}

/* Points an empty `slot` to zeroed memory, and returns what it then holds. If threads race, the first one wins. */
static inline void *fill_once(void *_Atomic *slot, size_t bytes) {
  void *present = NULL, *made = private_memory(bytes);
  if (!made || atomic_compare_exchange_strong(slot, &present, made)) return made;
  KERNEL(SYS_munmap, made, bytes);
  return present;
}

/* What follows `prefix` in `text`, or NULL if `text` starts otherwise. */
static inline const char *after(const char *text, const char *prefix) {
  while (*prefix)
    if (*text++ != *prefix++) return NULL; /* NOLINT: the analyzer takes a NULL result for a NULL `text`. */
  return text;
}

/* Writes `prefix` and then `number` so that they end just before `end`. Returns where they start. */
static inline char *prepend_number(char *end, uint64_t number, const char *prefix) {
  do *--end = (char)('0' + number % 10);
  while ((number /= 10) > 0);
  for (size_t left = strlen(prefix); left > 0;) *--end = prefix[--left];
  return end;
}

static inline bool same_text(const char *a, const char *b) { return (a = after(a, b)) && !*a; }

static inline const char *last_component(const char *path) {
  for (const char *at = path; *at; at++)
    if (*at == '/') path = at + 1;
  return path;
}
