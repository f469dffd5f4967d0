/* Calls that open, duplicate and close descriptors. */
#include <sys/socket.h>
#include "hook.h"

enum { ONLY_MARK_CLOEXEC = 4, CREATE_FLAGS = O_CREAT | O_WRONLY | O_TRUNC, NEW_FILE = O_CREAT | O_EXCL };

void record_open(uint64_t began, uint32_t operation, int directory, const char *path, int flags, int fd) {
  struct outcome outcome = {operation, .began = began, now(), fd < 0 ? fd : 0};
  /* Whether the file was there before would take a further call to learn. */
  bool creates = (flags & O_CREAT && flags & (O_EXCL | O_TRUNC)) || (flags & O_TMPFILE) == O_TMPFILE;
  if (operation == OP_OPEN) outcome.kind = creates ? OP_CREATE : flags & O_DIRECTORY ? OP_OPENDIR : OP_OPEN;
  if (fd >= 0) forget_descriptors(fd, fd);
  if (fd >= 0 && flags & O_TRUNC) outcome.flags = FLAG_REPLACED;
  /* A system path may be a link to a watched file, as /dev/stdout is. `describe` finds that out at its first use. */
  if (!path || fd == -EFAULT || fd == -ENOSYS || (*path == '/' && is_skipped(path))) return;
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return;
  struct name name;
  if (name_path(slot, directory, path, &name) && !is_skipped(name.text)) {
    if (fd >= 0) outcome.handle = track_open(slot, fd, flags, &name);
    record(slot, &name, &outcome);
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
  record_on(&closed, &(struct outcome){operation, .began = began, now(), zero_or_error(result)});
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

static word on_control(const struct call *call, int fd, int command, int flags) {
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

static word on_send(const struct call *call, const struct msghdr *message) {
  word result = perform(call);
  if (result >= 0 && message->msg_controllen > 0) share_descriptors();
  return result;
}

HOOK_WITH_64(open, on_open(call, AT_FDCWD, a, b))
HOOK_WITH_64(__open, on_open(call, AT_FDCWD, a, b))
HOOK(__open_2, on_open(call, AT_FDCWD, a, b))
HOOK(__open64_2, on_open(call, AT_FDCWD, a, b))
HOOK_WITH_64(openat, on_open(call, a, b, c))
HOOK(__openat_2, on_open(call, a, b, c))
HOOK(__openat64_2, on_open(call, a, b, c))
HOOK_WITH_64(creat, on_open(call, AT_FDCWD, a, CREATE_FLAGS))
HOOK_WITH_64(mkstemp, on_open(call, AT_FDCWD, a, NEW_FILE))
HOOK_WITH_64(mkstemps, on_open(call, AT_FDCWD, a, NEW_FILE))
HOOK_WITH_64(mkostemp, on_open(call, AT_FDCWD, a, NEW_FILE | b))
HOOK_WITH_64(mkostemps, on_open(call, AT_FDCWD, a, NEW_FILE | c))

HOOK(close, on_close(call, OP_RELEASE, a))
HOOK(__close, on_close(call, OP_RELEASE, a))
HOOK(close_range, on_close_range(call, a, b, c))
HOOK(closefrom, on_close_range(call, (int)a < 0 ? 0 : a, ~0u, 0))

HOOK(dup, on_duplicate(call, a))
HOOK(dup2, on_duplicate(call, a))
HOOK(__dup2, on_duplicate(call, a))
HOOK(dup3, on_duplicate(call, a))
HOOK_WITH_64(fcntl, on_control(call, a, b, c))
HOOK(__fcntl, on_control(call, a, b, c))
HOOK(sendmsg, on_send(call, (struct msghdr *)b))
