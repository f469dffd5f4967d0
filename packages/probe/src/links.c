#include "links.h"
#include <fcntl.h>
#include <sys/stat.h>
#include "container.h"

enum { MAX_LINKS = 40 };
static const uint64_t MIXER = 0x9e3779b97f4a7c15;

/* A container has other files under the same names. One that has ended soon leaves its inode to the next. */
static uint64_t mount_namespace(void) {
  static _Atomic uint64_t known;
  if (UNLIKELY(!PEEK(known))) {
    struct stat status = {0};
    KERNEL(SYS_newfstatat, AT_FDCWD, "/proc/self/ns/mnt", &status, 0);
    POKE(known, (status.st_ino + 1 + (container.launcher_pid << 32)) * MIXER);
  }
  return PEEK(known);
}

uint64_t hash_name(const char *text, size_t length) {
  uint64_t hash = mount_namespace() + length, eight;
  for (size_t at = 0; at < length; at += sizeof eight) {
    __builtin_memcpy(&eight, text + at, sizeof eight);
    if (length - at < sizeof eight) eight &= ~0ull >> (64 - 8 * (length - at));
    hash = (hash ^ eight) * MIXER;
    hash ^= hash >> 29;
  }
  return hash | 1ull << 63;
}

/* A table is a set of hashes that forgets: each has two places that it can be in. */
struct place {
  _Atomic uint32_t *pair;
  uint32_t mark;
};

static inline struct place place_in(_Atomic uint32_t *table, size_t size, uint64_t hash, uint32_t epoch) {
  return (struct place){&table[hash % (size / 2) * 2], ((uint32_t)(hash >> 31) + epoch * 0x9e3779b1) | 1u << 31};
}

#define PLACE(table, hash, epoch) place_in(probe.control->table, LENGTH_OF(probe.control->table), hash, epoch)

static inline bool contains(struct place place) {
  return PEEK(place.pair[0]) == place.mark || PEEK(place.pair[1]) == place.mark;
}

static void insert(struct place place) {
  if (contains(place)) return;
  POKE(place.pair[1], PEEK(place.pair[0]));
  POKE(place.pair[0], place.mark);
}

static bool take_out(struct place place) {
  bool was_there = contains(place);
  for (int way = 0; way < 2; way++)
    if (PEEK(place.pair[way]) == place.mark) POKE(place.pair[way], 0);
  return was_there;
}

static inline uint32_t epoch_now(void) { return PEEK(probe.control->name_epoch); }

bool is_plain_file(uint64_t hash) { return contains(PLACE(plain_files, hash, epoch_now())); }

void note_plain_file(uint64_t hash) { insert(PLACE(plain_files, hash, epoch_now())); }

void track_change(uint32_t operation, uint64_t hash) {
  bool may_be_link_now = operation == OP_SYMLINK || operation == OP_RENAME || operation == OP_LINK;
  if (!may_be_link_now && operation != OP_UNLINK) return;
  if (operation == OP_RENAME) probe.control->renames++;
  if (may_be_link_now) take_out(PLACE(plain_files, hash, epoch_now()));
  if (take_out(PLACE(links, hash, 0)) || (may_be_link_now && contains(PLACE(plain_directories, hash, epoch_now()))))
    probe.control->name_epoch++;
}

/* Follows the first `length` bytes of `scratch` component by component, into `resolved`. Returns the length of that. */
static COLD size_t walk(struct writer_slot *slot, size_t vouched, size_t length, uint32_t epoch, bool *may_keep) {
  char *out = slot->resolved, *end = slot->pending + sizeof slot->pending, *rest = end - length;
  const char *unvouched = rest + vouched;
  memcpy(rest, slot->scratch, length);
  size_t done = 0;
  for (int links = 0; rest < end;) {
    const char *part = rest;
    while (rest < end && *rest != '/') rest++;
    size_t size = rest - part, parent = done;
    if (size == 0) rest++;
    if (size == 0 || (size == 1 && *part == '.')) continue;
    if (size == 2 && after(part, "..")) {
      while (done > 0 && out[--done] != '/') continue;
      continue;
    }
    if (done + 1 + size > MAX_NAME_BYTES) break;
    out[done] = '/';
    memcpy(out + done + 1, part, size);
    out[done += 1 + size] = 0;
    uint64_t hash = hash_name(out, done);
    if (contains(PLACE(plain_directories, hash, epoch))) continue;
    word room = rest - slot->pending, target = -EINVAL;
    if ((links > 0 || rest > unvouched) && links < MAX_LINKS)
      target = KERNEL(SYS_readlinkat, AT_FDCWD, out, slot->pending, room);
    if (target <= 0 || target == room) {
      /* Below a directory that is missing, or closed to this user, there is nothing more to ask. */
      if (target != -EINVAL) links = MAX_LINKS;
      insert(PLACE(plain_directories, hash, epoch));
      continue;
    }
    links++;
    insert(PLACE(links, hash, 0));
    /* Such as /proc/self/cwd, which changes without any call on its name. */
    if (after(out, "/proc/")) *may_keep = false;
    done = *slot->pending == '/' ? 0 : parent;
    while (target > 0) *--rest = slot->pending[--target];
  }
  return done;
}

/* Replaces the first `directory` bytes of `scratch` with what they lead to, and returns the new length of the whole. */
static size_t rewrite(struct writer_slot *slot, size_t vouched, size_t directory, size_t length, uint64_t hash) {
  uint32_t epoch = epoch_now();
  struct shortcut *known = &slot->shortcuts[hash % LENGTH_OF(slot->shortcuts)];
  size_t done = known->length;
  if (known->key == hash + epoch) {
    memcpy(slot->resolved, known->text, done);
  } else {
    bool may_keep = true;
    done = walk(slot, vouched, directory, epoch, &may_keep);
    if (done == directory && memcmp(slot->resolved, slot->scratch, done) == 0) return length;
    if (may_keep && done <= sizeof known->text) {
      known->key = 0;
      memcpy(known->text, slot->resolved, known->length = done);
      known->key = hash + epoch;
    }
  }
  size_t last = done + length - directory > MAX_NAME_BYTES ? MAX_NAME_BYTES - done : length - directory;
  memcpy(slot->resolved + done, slot->scratch + directory, last);
  memcpy(slot->scratch, slot->resolved, done + last);
  *slot->scratch = '/';
  return done + last > 0 ? done + last : 1;
}

size_t resolve_directories(struct writer_slot *slot, size_t resolved, size_t length) {
  const char *text = slot->scratch;
  size_t directory = length;
  while (text[--directory] != '/') continue;
  size_t last = length - directory - 1;
  if (last == 0 || (last <= 2 && text[directory + 1] == '.' && text[length - 1] == '.')) directory = length;
  if (directory <= resolved) return length;
  uint64_t hash = hash_name(text, directory);
  if (LIKELY(contains(PLACE(plain_directories, hash, epoch_now())))) return length;
  return rewrite(slot, resolved, directory, length, hash);
}
