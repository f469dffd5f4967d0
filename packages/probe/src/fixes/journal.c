#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include "journal.h"

enum { MAX_SYMBOLIC_LINKS = 40, RECENT_KEYS = 1024 };

/* A name with no symbolic link in it. */
struct target {
  char path[PATH_BYTES];
  bool exists;
  struct stat status;
};

/* Spares a loop that opens one file again and again every system call of ours, which would add to its time. */
static _Atomic uint64_t recent_keys[RECENT_KEYS];
static _Atomic uint64_t directory_changes;
static _Atomic bool is_directory_unsure, has_vforked;

static void link_to_descriptor(int fd, char link[static 32]) { snprintf(link, 32, "/proc/thread-self/fd/%d", fd); }

bool path_of_descriptor(int fd, char *text) {
  char link[32];
  link_to_descriptor(fd, link);
  word length = KERNEL(SYS_readlinkat, AT_FDCWD, link, text, PATH_BYTES - 1);
  if (length <= 0 || length == PATH_BYTES - 1) return false;
  text[length] = 0;
  return true;
}

void note_vfork(void) { has_vforked = true; }

/* A vfork child counts in its parent's memory, though the parent's directory stays. */
word journal_chdir(const struct request *request, bool goes_on_unseen) {
  if (goes_on_unseen || has_vforked) is_directory_unsure = true;
  directory_changes++;
  word result = pass_on(request);
  directory_changes++;
  return result;
}

uint64_t path_key(int directory, const char *path, uint64_t seed) {
  if (!path || (*path != '/' && directory != AT_FDCWD)) return 0;
  seed ^= path_generation() << 32;
  if (!is_directory_unsure) {
    seed = hash_text(seed, "", 0) + directory_changes;
  } else if (*path != '/') {
    char here[PATH_BYTES];
    word length = KERNEL(SYS_getcwd, here, sizeof here);
    if (length <= 0) return 0;
    seed = hash_text(seed, here, length);
  }
  return hash_text(seed, path, strlen(path));
}

static bool lies_in_new_directory(const char *path) {
  for (const char *slash = path; (slash = strchr(slash + 1, '/'));)
    if (was_recorded(RECORD_NEW, path, slash - path)) return true;
  return false;
}

static bool is_new(const char *path) {
  return was_recorded(RECORD_NEW, path, strlen(path)) || lies_in_new_directory(path);
}

static bool is_exempt(const char *path) {
  for (const char *slash = path; (slash = strchr(slash + 1, '/'));)
    if (is_planned(PLAN_EXEMPT, path, slash - path)) return true;
  return plan_has(PLAN_EXEMPT, path);
}

/* Resolves all of `spelling` but its last component, and overwrites it. */
static bool resolve_parent(int directory, char *spelling, char *path) {
  size_t length = strlen(spelling);
  while (length > 1 && spelling[length - 1] == '/') spelling[--length] = 0;
  char *last = (char *)last_component(spelling);
  const char *parent = spelling;
  if (same_text(last, ".") || same_text(last, "..")) last = spelling + length;
  else if (last == spelling) parent = ".";
  else if (last == spelling + 1) parent = "/";
  else last[-1] = 0;
  word fd = KERNEL(SYS_openat, directory, parent, O_PATH | O_DIRECTORY | O_CLOEXEC);
  if (fd < 0) return false;
  bool is_named = path_of_descriptor((int)fd, path);
  KERNEL(SYS_close, fd);
  if (!is_named || *path != '/' || strlen(path) + strlen(last) + 2 > PATH_BYTES) return false;
  if (*last) stpcpy(stpcpy(path + strlen(path), path[1] ? "/" : ""), last);
  return true;
}

/* `spares_lookup` takes a name as absent where that is known, since asking a file server would slow the run. */
static bool resolve(int directory, const char *path, bool follows, bool spares_lookup, struct target *target) {
  char spelling[PATH_BYTES];
  if (!path || !*path || strlen(path) >= sizeof spelling) return false;
  strcpy(spelling, path);
  for (int links = 0; links < MAX_SYMBOLIC_LINKS; links++) {
    if (!resolve_parent(directory, spelling, target->path)) return false;
    target->exists = false;
    if (spares_lookup && path_generation() == 0 && (is_new(target->path) || plan_has(PLAN_ABSENT, target->path)))
      return true;
    word result = KERNEL(SYS_newfstatat, AT_FDCWD, target->path, &target->status, AT_SYMLINK_NOFOLLOW);
    if (result < 0) return result == -ENOENT;
    target->exists = true;
    if (!follows || !S_ISLNK(target->status.st_mode)) return true;
    size_t kept = last_component(target->path) - target->path;
    memcpy(spelling, target->path, kept);
    word length = KERNEL(SYS_readlinkat, AT_FDCWD, target->path, spelling + kept, sizeof spelling - kept);
    if (length <= 0 || kept + length >= sizeof spelling) return false;
    spelling[kept + length] = 0;
    if (spelling[kept] == '/') memmove(spelling, spelling + kept, length + 1);
  }
  return false;
}

static void stop_unless_allowed(const char *path) {
  if (!plan_has(PLAN_OPTION, "guard") || plan_has(PLAN_MAY_CHANGE, path)) return;
  write_record(RECORD_STOPPED, "", path);
  KERNEL(SYS_kill, KERNEL(SYS_getpid), SIGKILL);
}

/* In a container, a name may stand for another file than `iofs try` would find under it. */
static bool shares_names(void) {
  char name[64] = {0};
  KERNEL(SYS_readlinkat, AT_FDCWD, "/proc/thread-self/ns/mnt", name, sizeof name - 1);
  return plan_has(PLAN_NAMESPACE, name) || plan_has(PLAN_NAMESPACE, "any");
}

static void record_old(const struct target *target, unsigned intent) {
  const struct stat *s = &target->status;
  /* Writing to a device or a pipe changes no file. */
  if (!(intent & REMOVES) && !S_ISREG(s->st_mode) && !S_ISDIR(s->st_mode) && !S_ISLNK(s->st_mode)) return;
  /* `cp -a` and `tar` set the times of the directory that they fill, which any new name in it does too. */
  if (intent & REMOVES || !S_ISDIR(s->st_mode)) stop_unless_allowed(target->path);
  char facts[160];
  snprintf(facts, sizeof facts, "%lu %u %u %u %ld %ld%09ld %ld%09ld ", s->st_ino, s->st_mode, s->st_uid, s->st_gid,
           s->st_size, s->st_mtim.tv_sec, s->st_mtim.tv_nsec, s->st_ctim.tv_sec, s->st_ctim.tv_nsec);
  write_record_once(RECORD_OLD, facts, target->path);
  if (intent & LINKS) write_record_once(RECORD_LINKED, "", target->path);
}

/* The records are consulted after the lookup: another process records a name before it creates or removes it. */
static void record(const struct target *target, unsigned intent) {
  const char *path = target->path;
  if (is_exempt(path)) return;
  if (!shares_names()) write_record_once(RECORD_DOUBT, "namespace ", path);
  else if (target->exists && intent & (CHANGES | REMOVES | LINKS) && !is_new(path)) record_old(target, intent);
  else if (!target->exists && intent & CREATES && !was_recorded(RECORD_OLD, path, strlen(path)))
    write_record_once(RECORD_NEW, "", path);
}

bool journal_intent(int directory, const char *path, unsigned intent) {
  if (!(intent & ~FOLLOWS) || !in_run()) return true;
  uint64_t key = path_key(directory, path, intent);
  if (key && PEEK(recent_keys[key % RECENT_KEYS]) == key) return true;
  struct target target;
  if (!resolve(directory, path, intent & FOLLOWS, true, &target)) return false;
  record(&target, intent);
  if (key && (target.exists || intent & CREATES)) POKE(recent_keys[key % RECENT_KEYS], key);
  return true;
}

/* Another process of the run may have made the directory just in time. Anything else is beyond telling. */
void journal_late(int directory, const char *path) {
  struct target target;
  if (resolve(directory, path, false, false, &target) &&
      (is_exempt(target.path) || lies_in_new_directory(target.path))) {
    target.exists = false;
    record(&target, CREATES);
  } else {
    write_record_once(RECORD_DOUBT, "path ", path ? path : "");
  }
}

void journal_descriptor(int fd) {
  char link[32];
  link_to_descriptor(fd, link);
  struct target target;
  if (in_run() && resolve(AT_FDCWD, link, true, true, &target)) record(&target, CHANGES);
}

void journal_created(const char *path) {
  struct target target;
  if (!in_run()) return;
  if (!resolve(AT_FDCWD, path, false, true, &target)) {
    write_record_once(RECORD_DOUBT, "path ", path);
    return;
  }
  target.exists = false;
  record(&target, CREATES);
}

/* A new name is not the run's to remove if what lies under it was there before. */
static void record_move(const struct target *from, const struct target *to) {
  bool is_old = !is_new(from->path) || was_recorded(RECORD_MOVED_OLD, from->path, strlen(from->path));
  if (!from->exists || !is_old || is_exempt(from->path)) return;
  stop_unless_allowed(to->path);
  write_record_once(RECORD_MOVED_OLD, "", to->path);
}

word journal_rename(const struct request *request, int from_directory, const char *from, int to_directory,
                    const char *to, bool exchanges) {
  if (!in_run()) return pass_on(request);
  struct target source, target;
  bool is_known =
      resolve(from_directory, from, false, false, &source) && resolve(to_directory, to, false, true, &target);
  if (is_known && source.exists) {
    record(&source, REMOVES);
    record(&target, CREATES | REMOVES);
    record_move(&source, &target);
    if (exchanges) record_move(&target, &source);
  }
  word result = pass_on(request);
  if ((int)result < 0) return result;
  if (!is_known || !source.exists) write_record_once(RECORD_DOUBT, "path ", to);
  else if (S_ISREG(source.status.st_mode) && !exchanges) return result;
  next_path_generation();
  if (is_known && source.exists && S_ISDIR(source.status.st_mode)) {
    char pair[24];
    snprintf(pair, sizeof pair, "%ld ", KERNEL(SYS_gettid));
    write_record(RECORD_RENAMED_FROM, pair, source.path);
    write_record(RECORD_RENAMED_TO, pair, target.path);
  }
  return result;
}
