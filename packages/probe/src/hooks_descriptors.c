/* Calls that open, duplicate and close descriptors. */
#include <sys/socket.h>
#include "hook.h"
#include "pointers.h"

enum { ONLY_MARK_CLOEXEC = 4 };

void record_open(uint64_t began, uint32_t operation, int directory, const char *path, int flags, int fd) {
  struct outcome outcome = {operation, .began = began, now(), fd < 0 ? fd : 0};
  /* Whether the file was there before would take a further call to learn. */
  bool creates = (flags & O_CREAT && flags & (O_EXCL | O_TRUNC)) || (flags & O_TMPFILE) == O_TMPFILE;
  if (operation == OP_OPEN) outcome.kind = creates ? OP_CREATE : flags & O_DIRECTORY ? OP_OPENDIR : OP_OPEN;
  if (fd >= 0) forget_descriptors(fd, fd);
  if (fd >= 0 && flags & O_TRUNC) outcome.flags = FLAG_REPLACED;
  if (!path || !is_readable_path(path, &outcome)) return;
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return;
  struct name name;
  if (name_path(slot, directory, path, &name)) {
    if (fd >= 0) outcome.handle = track_open(slot, fd, flags, &name);
    if (is_recorded(&name)) record(slot, &name, &outcome);
  }
  release_writer_slot(slot);
}

word on_open(const struct call *call, int directory, word path, int flags) {
  if (!is_on()) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  record_open(began, OP_OPEN, directory, (const char *)path, flags, (int)bytes_or_error(result));
  return result;
}

word on_openat2(const struct call *call, int directory, word path, const uint64_t *how) {
  uint64_t began = is_on() ? now() : 0;
  word result = perform(call);
  int flags = result < 0 ? 0 : (int)*how;
  if (began) record_open(began, OP_OPEN, directory, (const char *)path, flags, (int)bytes_or_error(result));
  return result;
}

/* A release with a handle tells the agent that nothing more is read or written through it. */
static void record_release(struct descriptor *closed, struct outcome *outcome) {
  if (closed->twin || closed->shared) closed->handle = 0;
  record_on(closed, outcome);
}

word on_close(const struct call *call, uint32_t operation, int fd) {
  const struct descriptor *known = known_as_watched(fd);
  struct descriptor closed;
  if (known) {
    size_t name_bytes = known->length <= SHORT_NAME_BYTES ? (known->length + 7) / 8 * 8 : 0;
    memcpy(&closed, known, offsetof(struct descriptor, short_name) + name_bytes);
  }
  forget_descriptors(fd, fd);
  if (!known) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  record_release(&closed, &(struct outcome){operation, .began = began, now(), zero_or_error(result)});
  return result;
}

word on_close_range(const struct call *call, unsigned first, unsigned last, unsigned flags) {
  if (is_on() && !(flags & ONLY_MARK_CLOEXEC)) forget_descriptors(first, last);
  return perform(call);
}

word on_duplicate(const struct call *call, int from) {
  word result = perform(call);
  if ((int)result >= 0) track_duplicate(from, (int)result);
  return result;
}

/* `dup2` closes `to`. That ends a shell's redirection, and on a file server it waits for the data to be written. */
word on_duplicate_onto(const struct call *call, int from, int to) {
  const struct descriptor *known = from == to ? NULL : known_as_watched(to);
  if (!known) return on_duplicate(call, from);
  struct descriptor closed;
  memcpy(&closed, known, sizeof closed);
  uint64_t began = now();
  word result = perform(call);
  if ((int)result < 0) return result;
  record_release(&closed, &(struct outcome){OP_RELEASE, .began = began, now(), 0});
  track_duplicate(from, to);
  return result;
}

word on_control(const struct call *call, int fd, int command, int flags) {
  switch (command) {
  case F_DUPFD:
  case F_DUPFD_CLOEXEC: return on_duplicate(call, fd);
  case F_GETLK:
  case F_SETLK:
  case F_SETLKW:
  case F_OFD_GETLK:
  case F_OFD_SETLK:
  case F_OFD_SETLKW: return on_descriptor(call, OP_LOCK, fd);
  default:
    if (command == F_SETFL && flags & O_APPEND) track_append(fd);
    return perform(call);
  }
}

/* Control data may pass descriptors to another process. Of several messages, any is taken to have some. */
word on_send(const struct call *call, const struct msghdr *first, unsigned count) {
  word result = perform(call);
  if ((int)result >= 0 && count > 0 && (count > 1 || first->msg_controllen > 0)) share_descriptors();
  return result;
}
