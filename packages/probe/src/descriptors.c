#include "descriptors.h"
#include <fcntl.h>
#include <unistd.h>
#include "unseen.h"

enum { PER_PAGE = 256, PAGES = 4096 };

static struct descriptor first_page[PER_PAGE];
static void *_Atomic pages[PAGES];
static _Atomic uint32_t pages_used = 1, sharings, last_handle;

static inline struct descriptor *entry(unsigned fd, bool make) {
  if (LIKELY(fd < PER_PAGE)) return &first_page[fd];
  unsigned number = fd / PER_PAGE;
  if (number >= PAGES) return NULL;
  struct descriptor *page = pages[number];
  if (!page && make) {
    for (uint32_t used = pages_used; used <= number;)
      if (atomic_compare_exchange_weak(&pages_used, &used, number + 1)) break;
    page = fill_once(&pages[number], PER_PAGE * sizeof *page);
  }
  return page ? &page[fd % PER_PAGE] : NULL;
}

static uint32_t new_handle(void) {
  /* Two threads may get the same, which does no harm: handles only tell one thread's streams apart. */
  uint32_t handle = PEEK(last_handle) + 1;
  POKE(last_handle, handle);
  return handle;
}

static void set_name(struct descriptor *known, const struct name *name, bool may_allocate) {
  bool is_long = name->length > SHORT_NAME_BYTES;
  if (is_long && !known->long_name && may_allocate) fill_once(&known->long_name, TEXT_BYTES);
  known->length = is_long && !known->long_name ? 0 : name->length;
  memcpy((char *)text_of(known), name->text, known->length);
  known->renames = PEEK(probe.control->renames);
  known->hash = name->hash;
}

static enum kind kind_of(const struct name *name) {
  if (name->length > 0 && (*name->text != '/' || after(name->text, "/memfd:"))) return NAMELESS;
  return is_skipped(name->text) ? SKIPPED : WATCHED;
}

bool is_recorded(const struct name *name) { return kind_of(name) == WATCHED; }

static void set_kind(struct descriptor *known, enum kind kind) {
  atomic_store_explicit(&known->kind, kind, memory_order_release);
}

struct descriptor *describe(struct writer_slot *slot, int fd, struct descriptor *temporary) {
  if (fd < 0) return NULL;
  struct descriptor *known = thread.is_vfork_child ? NULL : entry(fd, true);
  if (known && known->kind != UNKNOWN) return known;
  if (!known) known = memset(temporary, 0, offsetof(struct descriptor, short_name));
  struct name name;
  /* Pipes, sockets and terminals are recognised quickest this way. `fstat` would make NFS write the file back. */
  word offset = KERNEL(SYS_lseek, fd, 0, SEEK_CUR);
  if (offset == -ESPIPE || !name_from_kernel(slot, fd, &name)) {
    if (offset == -EBADF) return NULL;
    if (offset != -ESPIPE) report_unseen(UNSEEN_BY_CONTAINER);
    set_kind(known, NAMELESS);
    return known;
  }
  set_name(known, &name, known != temporary);
  known->position = ASKED;
  known->shared = true;
  known->twin = 0;
  known->handle = known == temporary ? 0 : new_handle();
  set_kind(known, kind_of(&name));
  return known;
}

void follow_renames(struct writer_slot *slot, int fd, struct descriptor *known) {
  struct name name;
  uint32_t renames = PEEK(probe.control->renames);
  if (LIKELY(known->renames == renames) || known->kind == NAMELESS) return;
  known->renames = renames;
  if (!name_from_kernel(slot, fd, &name) || name.hash == known->hash || *name.text != '/') return;
  set_name(known, &name, true);
  set_kind(known, kind_of(&name));
}

static COLD struct descriptor *ask_whether_watched(int fd, struct descriptor *temporary) {
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return NULL;
  struct descriptor *known = describe(slot, fd, temporary);
  release_writer_slot(slot);
  return known && known->kind == WATCHED ? known : NULL;
}

struct descriptor *watched(int fd, struct descriptor *temporary) {
  if (!is_on()) return NULL;
  struct descriptor *known = entry(fd, false);
  enum kind kind = known && !thread.is_vfork_child ? known->kind : UNKNOWN;
  return LIKELY(kind == WATCHED) ? known : kind == UNKNOWN ? ask_whether_watched(fd, temporary) : NULL;
}

struct descriptor *known_as_watched(int fd) {
  struct descriptor *known = is_on() && !thread.is_vfork_child ? entry(fd, false) : NULL;
  return known && known->kind == WATCHED ? known : NULL;
}

struct descriptor *watched_stream(int fd, struct descriptor *temporary) {
  struct descriptor *known = watched(fd, temporary);
  if (LIKELY(!known || known->position != UNTRIED)) return known;
  word offset = KERNEL(SYS_lseek, fd, 0, SEEK_CUR);
  POKE(known->offset, offset < 0 ? 0 : offset);
  known->position = known->shared || known->twin ? ASKED : COUNTED;
  if (offset != -ESPIPE) return known;
  set_kind(known, NAMELESS);
  return NULL;
}

int64_t advance(struct descriptor *known, int fd, int64_t bytes) {
  if (LIKELY(known->position == COUNTED && known->sharings == PEEK(sharings)))
    return atomic_fetch_add_explicit(&known->offset, bytes, memory_order_relaxed);
  word end = KERNEL(SYS_lseek, fd, 0, SEEK_CUR);
  return end > bytes ? end - bytes : 0;
}

/* The kernel's name costs a microsecond, so it is asked for only where the last component may be a link. */
static void resolve_link(struct writer_slot *slot, int fd, int flags, struct name *name) {
  bool is_new = (flags & (O_CREAT | O_EXCL)) == (O_CREAT | O_EXCL), has_no_name = (flags & O_TMPFILE) == O_TMPFILE;
  uint64_t hash = name->hash;
  /* A name that was cut off at its limit would stay wrong when `find` or `rm` climb back out by "..". */
  bool may_keep = is_new || (flags & O_NOFOLLOW && name->length < MAX_NAME_BYTES);
  if (!has_no_name && (may_keep || is_plain_file(hash))) return;
  if (name_from_kernel(slot, fd, name) && name->hash == hash) note_plain_file(hash);
}

uint32_t track_open(struct writer_slot *slot, int fd, int flags, struct name *name) {
  resolve_link(slot, fd, flags, name);
  struct descriptor *known = thread.is_vfork_child ? NULL : entry(fd, true);
  if (!known) return 0;
  set_name(known, name, true);
  known->shared = flags & O_APPEND;
  known->position = flags & O_CREAT && flags & O_EXCL && !known->shared ? COUNTED : UNTRIED;
  known->twin = 0;
  known->sharings = PEEK(sharings);
  known->handle = new_handle();
  POKE(known->offset, 0);
  set_kind(known, kind_of(name));
  return known->handle;
}

void track_append(int fd) {
  struct descriptor *known = is_on() ? entry(fd, false) : NULL;
  if (!known || known->kind == UNKNOWN) return;
  struct descriptor *twin = known->twin ? entry(known->twin - 1, false) : NULL;
  known->shared = true;
  if (known->position == COUNTED) known->position = ASKED;
  if (twin) twin->shared = true;
}

void track_duplicate(int from, int to) {
  if (!is_on() || thread.is_vfork_child || from == to) return;
  forget_descriptors(to, to);
  struct descriptor *source = known_as_watched(from), *copy = source ? entry(to, true) : NULL;
  if (source && (source->twin || !copy)) track_append(from);
  if (!copy) return;
  struct name name = name_of(source);
  set_name(copy, &name, true);
  if (source->position == COUNTED) source->position = ASKED;
  copy->position = source->position;
  copy->shared = source->shared;
  copy->sharings = source->sharings;
  copy->handle = source->handle;
  copy->renames = source->renames;
  copy->twin = from + 1;
  source->twin = to + 1;
  set_kind(copy, WATCHED);
}

void forget_descriptors(unsigned first, unsigned last) {
  if (thread.is_vfork_child) return;
  for (unsigned fd = first; fd <= last && fd < PEEK(pages_used) * PER_PAGE; fd++) {
    struct descriptor *known = entry(fd, false);
    if (!known || PEEK(known->kind) == UNKNOWN) continue;
    /* `dup2` and then `close` is how programs move a descriptor. The one that is left is alone again. */
    struct descriptor *twin = known->twin ? entry(known->twin - 1, false) : NULL;
    if (twin && twin->twin == (int)fd + 1) {
      twin->twin = 0;
      twin->position = UNTRIED;
    }
    known->twin = 0;
    set_kind(known, UNKNOWN);
  }
}

void share_descriptors(void) { sharings++; }
