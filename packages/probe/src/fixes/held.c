#include <pthread.h>
#include <unistd.h>
#include "held.h"
#include "journal.h"

enum { MAX_DESCRIPTORS = 1 << 16, MAX_TROUBLED = 1024, DEFERRED_BYTES = 1024 };
/* Holding a file anew takes a few calls. One that is released this often before they pay off is left alone. */
enum { MAX_STRIKES = 32, CALLS_TO_HOLD = 5 };
enum { UNKNOWN = 0, IGNORED = 1, FIRST_ENTRY = 2 };

struct held held_files[MAX_HELD];
_Atomic int held_count;
bool keeps_files_open;

static _Atomic uint16_t descriptors[MAX_DESCRIPTORS];
static struct troubled {
  uint64_t device, inode;
  int strikes;
} troubled[MAX_TROUBLED];
static int troubled_count, highest_ignored;

static _Atomic bool is_holding;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static THREAD_LOCAL volatile bool is_locking, is_paused;
static THREAD_LOCAL word vfork_parent;
static THREAD_LOCAL struct {
  volatile size_t length;
  int fd;
  char bytes[DEFERRED_BYTES];
} deferred;

/* Signals are blocked wherever `deferred` changes, since any handler may use it. */
static COLD void write_deferred(void) {
  struct blocked_signals signals = block_signals();
  size_t length = deferred.length;
  deferred.length = 0;
  word result;
  if (length && !serve_write(deferred.fd, deferred.bytes, length, AT_CURRENT_POSITION, &result))
    KERNEL(SYS_write, deferred.fd, deferred.bytes, length);
  unblock_signals(signals);
}

bool lock_held(void) {
  if (!PEEK(is_holding) || is_locking || is_paused) return false;
  if (vfork_parent && vfork_parent != KERNEL(SYS_getpid)) return false;
  vfork_parent = 0;
  /* This is a handler that has interrupted the end of `unlock_held`. */
  if (deferred.length) write_deferred();
  is_locking = true;
  pthread_mutex_lock(&mutex);
  return true;
}

void unlock_held(void) {
  pthread_mutex_unlock(&mutex);
  is_locking = false;
  if (deferred.length) write_deferred();
}

bool defer_write(int fd, const void *from, size_t size) {
  if (!is_locking || !entry_of(fd)) return false;
  struct blocked_signals signals = block_signals();
  bool fits = size <= DEFERRED_BYTES - deferred.length && (!deferred.length || deferred.fd == fd);
  if (fits) {
    deferred.fd = fd;
    memcpy(deferred.bytes + deferred.length, from, size);
    deferred.length += size;
  }
  unblock_signals(signals);
  return fits;
}

static bool is_on_file(const struct held *entry, const struct stat *file) {
  return entry->is_used && entry->window.status.st_ino == file->st_ino && entry->window.status.st_dev == file->st_dev;
}

/* Returns the file's strikes after adding `count`. */
static int strike(const struct stat *file, int count) {
  for (struct troubled *row = troubled; row < troubled + troubled_count; row++)
    if (row->inode == file->st_ino && row->device == file->st_dev) return row->strikes += count;
  /* With no room to remember a file that must be left alone, all are. */
  if (troubled_count == MAX_TROUBLED) return MAX_STRIKES;
  if (count) troubled[troubled_count++] = (struct troubled){file->st_dev, file->st_ino, count};
  return count;
}

struct held *entry_of(int fd) {
  bool has_entry = (unsigned)fd < MAX_DESCRIPTORS && descriptors[fd] >= FIRST_ENTRY;
  return has_entry ? &held_files[descriptors[fd] - FIRST_ENTRY] : NULL;
}

void forget_entry(int fd) {
  if ((unsigned)fd < MAX_DESCRIPTORS && descriptors[fd] == IGNORED) descriptors[fd] = UNKNOWN;
}

void release_entry(struct held *entry) {
  int fd = entry->window.fd;
  window_write_out(&entry->window);
  entry->is_used = false;
  if (!entry->is_parked) KERNEL(SYS_lseek, fd, entry->position, SEEK_SET);
  descriptors[fd] = UNKNOWN;
  if (entry->is_parked) KERNEL(SYS_close, fd);
}

static void release_early(struct held *entry) {
  if (saved_calls - entry->saved_calls_before < CALLS_TO_HOLD) strike(&entry->window.status, 1);
  saved_calls -= CALLS_TO_HOLD;
  release_entry(entry);
}

/* Returns whether something was released. */
static bool release_file(const struct stat *file, bool keeps_readers) {
  bool released = false;
  for (struct held *entry = held_files; entry < held_files + held_count; entry++) {
    if (!is_on_file(entry, file) || (keeps_readers && entry->is_unshared && (entry->flags & O_ACCMODE) == O_RDONLY))
      continue;
    release_early(entry);
    released = true;
  }
  return released;
}

static struct held *free_entry(void) {
  struct held *parked = NULL;
  for (struct held *entry = held_files; entry < held_files + held_count; entry++) {
    if (!entry->is_used) return entry;
    if (entry->is_parked) parked = entry;
  }
  char *bytes = held_count < MAX_HELD ? private_memory(WINDOW_BYTES) : NULL;
  if (bytes) held_files[held_count].window.bytes = bytes;
  if (bytes) return &held_files[held_count++];
  if (parked) release_entry(parked);
  return parked;
}

static struct held *hold_anew(int fd, bool is_unshared) {
  char path[PATH_BYTES];
  if (!path_of_descriptor(fd, path)) return NULL;
  descriptors[fd] = IGNORED;
  if (fd > highest_ignored) highest_ignored = fd;
  bool keeps_open = plan_has(PLAN_KEEP_OPEN, path);
  /* A file that stays open also keeps its buffer, as a stream in the mended source would. */
  struct window window = {.fd = fd,
                          .reads_ahead = keeps_open || plan_has(PLAN_READ_AHEAD, path),
                          .gathers = keeps_open || plan_has(PLAN_GATHER_WRITES, path)};
  if (!(window.reads_ahead || window.gathers) || KERNEL(SYS_fstat, fd, &window.status) < 0) return NULL;
  int flags = (int)KERNEL(SYS_fcntl, fd, F_GETFL);
  if (release_file(&window.status, is_unshared && (flags & O_ACCMODE) == O_RDONLY))
    KERNEL(SYS_fstat, fd, &window.status);
  bool is_plain = S_ISREG(window.status.st_mode) && window.status.st_nlink == 1 && !(flags & (O_DIRECT | O_PATH));
  struct held *entry = is_plain && strike(&window.status, 0) < MAX_STRIKES ? free_entry() : NULL;
  if (!entry) {
    strike(&window.status, MAX_STRIKES);
    release_file(&window.status, false);
    return NULL;
  }
  window.bytes = entry->window.bytes;
  *entry = (struct held){window, true, is_unshared, keeps_open, .flags = flags, .saved_calls_before = saved_calls};
  entry->position = KERNEL(SYS_lseek, fd, 0, SEEK_CUR);
  descriptors[fd] = FIRST_ENTRY + (entry - held_files);
  return entry;
}

static void release_all(bool leaves_alone) {
  for (struct held *entry = held_files; entry < held_files + held_count; entry++) {
    if (entry->is_used && leaves_alone && !entry->is_parked) strike(&entry->window.status, MAX_STRIKES);
    if (entry->is_used) release_entry(entry);
  }
}

struct held *hold(int fd, bool is_unshared) {
  if (fd >= MAX_DESCRIPTORS) {
    release_all(false);
    is_holding = false;
  }
  if (fd < 0 || !is_holding || descriptors[fd] == IGNORED) return NULL;
  if (descriptors[fd] == UNKNOWN) return hold_anew(fd, is_unshared);
  struct held *entry = entry_of(fd);
  if (!entry->is_parked) return entry;
  /* The program uses a descriptor that it has closed, and must get the kernel's answer to that. */
  release_entry(entry);
  return NULL;
}

struct held *lock_descriptor(int fd) {
  if (((unsigned)fd < MAX_DESCRIPTORS && PEEK(descriptors[fd]) == IGNORED) || !lock_held()) return NULL;
  struct held *entry = hold(fd, false);
  if (!entry) unlock_held();
  return entry;
}

void release(int fd) {
  struct held *entry = lock_descriptor(fd);
  if (!entry) return;
  release_early(entry);
  unlock_held();
}

void leave_alone(int fd) {
  struct held *entry = lock_descriptor(fd);
  if (!entry) return;
  strike(&entry->window.status, MAX_STRIKES);
  release_file(&entry->window.status, false);
  unlock_held();
}

static void release_named(int directory, const char *path, int strikes) {
  if (!lock_held()) return;
  struct stat file = {0};
  if (KERNEL(SYS_newfstatat, directory, path, &file, 0) == 0) {
    strike(&file, strikes);
    release_file(&file, false);
  }
  unlock_held();
}

void release_path(int directory, const char *path) {
  if (PEEK(held_count)) release_named(directory, path, 0);
}

void leave_path_alone(int directory, const char *path) { release_named(directory, path, MAX_STRIKES); }

void release_range(unsigned first, unsigned last) {
  if (!lock_held()) return;
  for (unsigned fd = first; fd <= last && fd < MAX_DESCRIPTORS; fd++) {
    if (entry_of((int)fd)) release_entry(entry_of((int)fd));
    else forget_entry((int)fd);
  }
  unlock_held();
}

void forget_ignored(void) {
  if (!lock_held()) return;
  for (int fd = 0; fd <= highest_ignored; fd++) forget_entry(fd);
  unlock_held();
}

void leave_all_alone(void) {
  if (!lock_held()) return;
  release_all(true);
  unlock_held();
}

void expect_vfork(void) {
  leave_all_alone();
  if (PEEK(is_holding) && !vfork_parent) vfork_parent = KERNEL(SYS_getpid);
}

void pause_holding(bool pauses) { is_paused = pauses; }

static THREAD_LOCAL bool is_locked_for_fork;

static void before_fork(void) {
  if ((is_locked_for_fork = lock_held())) release_all(true);
}

static void after_fork(void) {
  if (is_locked_for_fork) unlock_held();
}

static void in_forked_child(void) {
  saved_calls = 0;
  after_fork();
}

void start_holding(void) {
  keeps_files_open = plan_has(PLAN_OPTION, "keep-open");
  is_holding = redirect_streams() && pthread_atfork(before_fork, after_fork, in_forked_child) == 0;
}

void stop_holding(void) {
  if (!lock_held()) return;
  release_all(false);
  is_holding = false;
  unlock_held();
}
