#include <dlfcn.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
#include "run.h"

enum { JOURNAL_BYTES = 128 << 20, JOURNAL_STEP_BYTES = 256 << 10, MAX_PROBES = 4096 };

struct table {
  _Atomic uint64_t journal_used, journal_allocated, generation;
  /* A set of hashes, with open addressing. 0 is a free slot. */
  _Atomic uint64_t slots[];
};

static enum { UNASKED, OUTSIDE, INSIDE } _Atomic state;
static char directory[PATH_BYTES / 2], *journal;
static const char *plan;
static size_t plan_bytes, slot_count;
static struct table *table;

static word missing_function(word first, ...) {
  (void)first;
  return as_libc(-ENOSYS);
}

any_function next_definition(any_function _Atomic *cache, const char *name) {
  any_function found = PEEK(*cache);
  if (LIKELY(found)) return found;
  int before = errno;
  found = (any_function)dlsym(RTLD_NEXT, name);
  errno = before;
  if (!found) found = missing_function;
  POKE(*cache, found);
  return found;
}

const char *variable_in(char *const *environment, const char *name) {
  for (; environment && *environment; environment++) {
    const char *rest = after(*environment, name);
    if (rest && *rest == '=') return rest + 1;
  }
  return NULL;
}

static word call_on_file(word number, const char *name, word argument) {
  char path[sizeof directory + 16];
  stpcpy(stpcpy(stpcpy(path, directory), "/"), name);
  return KERNEL(number, AT_FDCWD, path, argument);
}

/* `*bytes` of 0 stands for the file's size, and is set to it. */
static void *map_file(const char *name, size_t *bytes) {
  word fd = call_on_file(SYS_openat, name, O_RDWR | O_CLOEXEC);
  if (fd < 0) return NULL;
  if (*bytes == 0) *bytes = KERNEL(SYS_lseek, fd, 0, SEEK_END);
  word address = KERNEL(SYS_mmap, 0, *bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd);
  KERNEL(SYS_close, fd);
  return address < 0 ? NULL : (void *)address;
}

/* A rerun must not go on where nobody would know what it has written. */
static void break_journal(void) {
  call_on_file(SYS_unlinkat, "intact", 0);
  if (plan && plan_has(PLAN_OPTION, "guard")) KERNEL(SYS_kill, KERNEL(SYS_getpid), SIGKILL);
}

/* Other libraries' constructors call wrappers before this library's own has run. */
static void attach(void) {
  if (!environ) return;
  const char *given = variable_in(environ, RUN_VARIABLE);
  if (!given || *given != '/' || strlen(given) >= sizeof directory) {
    state = OUTSIDE;
    return;
  }
  strcpy(directory, given);
  size_t table_bytes = 0, journal_bytes = JOURNAL_BYTES;
  plan = map_file("plan", &plan_bytes);
  table = map_file("table", &table_bytes);
  journal = map_file("journal", &journal_bytes);
  slot_count = (table_bytes - sizeof *table) / sizeof *table->slots;
  state = plan && table && journal ? INSIDE : OUTSIDE;
  if (state == OUTSIDE) break_journal();
}

bool in_run(void) {
  if (UNLIKELY(PEEK(state) == UNASKED)) attach();
  return state == INSIDE;
}

const char *run_directory(void) { return directory; }

bool is_planned(enum plan_entry kind, const char *text, size_t length) {
  for (size_t low = 0, high = plan_bytes; low < high;) {
    size_t start = low + (high - low) / 2;
    while (start > low && plan[start - 1]) start--;
    const char *entry = plan + start;
    int order = *entry != (char)kind ? *entry - (char)kind : strncmp(entry + 1, text, length);
    if (order == 0 && !entry[1 + length]) return true;
    if (order < 0) low = start + strlen(entry) + 1;
    else high = start;
  }
  return false;
}

/* FNV-1a. It never returns 0. */
uint64_t hash_text(uint64_t seed, const char *text, size_t length) {
  uint64_t hash = (seed + 1) * 0x9e3779b97f4a7c15;
  for (size_t at = 0; at < length; at++) hash = (hash ^ (unsigned char)text[at]) * 0x100000001b3;
  return hash ? hash : 1;
}

/* Returns whether the hash is in the set, after adding it if `adds`. */
static bool look_up(uint64_t hash, bool adds) {
  for (size_t probe = 0, first = (hash ^ hash >> 32) % slot_count; probe < MAX_PROBES; probe++) {
    _Atomic uint64_t *slot = &table->slots[(first + probe) % slot_count];
    uint64_t found = *slot;
    if (found == 0 && (!adds || atomic_compare_exchange_strong(slot, &found, hash))) return adds;
    if (found == hash) return true;
  }
  return false;
}

bool was_recorded(enum record kind, const char *text, size_t length) {
  return look_up(hash_text(kind, text, length), false);
}

/* A store to a page that the filesystem has no room for would end in SIGBUS. */
static bool allocate_journal(uint64_t end) {
  uint64_t allocated = table->journal_allocated, wanted = end + JOURNAL_STEP_BYTES;
  if (end <= allocated) return true;
  word fd = wanted <= JOURNAL_BYTES ? call_on_file(SYS_openat, "journal", O_RDWR | O_CLOEXEC) : -1;
  if (fd < 0) return false;
  word result = -EINTR;
  while (result == -EINTR) result = KERNEL(SYS_fallocate, fd, 0, allocated, wanted - allocated);
  KERNEL(SYS_close, fd);
  if (result == -EOPNOTSUPP) result = 0;
  if (result == 0) atomic_compare_exchange_strong(&table->journal_allocated, &allocated, wanted);
  return result == 0;
}

void write_record(enum record kind, const char *prefix, const char *text) {
  uint64_t bytes = strlen(prefix) + strlen(text) + 3, start = atomic_fetch_add(&table->journal_used, bytes);
  if (!allocate_journal(start + bytes)) {
    break_journal();
    return;
  }
  /* The letter comes last: a record that SIGKILL cuts short starts with a blank, and is passed over. */
  journal[start + 1] = ' ';
  atomic_signal_fence(memory_order_seq_cst);
  stpcpy(stpcpy(journal + start + 2, prefix), text);
  atomic_signal_fence(memory_order_seq_cst);
  journal[start] = (char)kind;
}

void write_record_once(enum record kind, const char *prefix, const char *text) {
  uint64_t hash = hash_text(kind, text, strlen(text));
  if (look_up(hash, false)) return;
  write_record(kind, prefix, text);
  if (!look_up(hash, true)) break_journal();
}

void write_number(enum record kind, int64_t number) {
  char text[24];
  snprintf(text, sizeof text, "%lld", (long long)number);
  write_record(kind, "", text);
}

uint64_t path_generation(void) { return table->generation; }
void next_path_generation(void) { table->generation++; }
