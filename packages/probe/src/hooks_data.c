/* Calls that move data, or a file's position. */
#include <unistd.h>
#include "hook.h"

word on_data(const struct call *call, uint32_t operation, int fd, int64_t offset, size_t requested) {
  struct descriptor temporary;
  struct descriptor *known = offset == AT_POSITION ? watched_stream(fd, &temporary) : watched(fd, &temporary);
  if (!known) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  struct outcome outcome = {operation, .began = began, now(), bytes_or_error(result), .requested = requested};
  if (outcome.result >= 0) outcome.offset = offset == AT_POSITION ? advance(known, fd, outcome.result) : offset;
  if (requested == 0 && outcome.result > 0) outcome.requested = outcome.result;
  record_on(known, &outcome);
  return result;
}

static void record_side(struct descriptor *known, int fd, const int64_t *offset, struct outcome outcome) {
  /* `splice` of no bytes succeeds without looking at its pointers. */
  if (offset && outcome.result > 0) outcome.offset = *offset - outcome.result;
  else if (!offset && outcome.result >= 0) outcome.offset = advance(known, fd, outcome.result);
  record_on(known, &outcome);
}

/* Records a read and a write that share the call's time, or with `as_one` a single copy on the target. */
word on_copy(const struct call *call, int from, const int64_t *from_offset, int to, const int64_t *to_offset,
             bool as_one) {
  struct descriptor temporary[2];
  struct descriptor *source = watched_stream(from, &temporary[0]), *target = watched_stream(to, &temporary[1]);
  if (!source && !target) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  uint64_t ended = now(), middle = !target ? ended : !source || as_one ? began : began + (ended - began) / 2;
  /* A filesystem that copies by itself, as NFS 4.2 does, may report more than an int holds. */
  int64_t bytes = result < 0 ? -errno : result;
  uint64_t requested = bytes > 0 ? bytes : 0;
  if (source && !(as_one && target))
    record_side(source, from, from_offset, (struct outcome){OP_READ, .began = began, middle, bytes, 0, requested});
  else if (source && !from_offset && bytes > 0) advance(source, from, bytes);
  uint32_t operation = as_one ? OP_COPY : OP_WRITE;
  if (target)
    record_side(target, to, to_offset, (struct outcome){operation, .began = middle, ended, bytes, 0, requested});
  return result;
}

word on_seek(const struct call *call, int fd, int whence) {
  struct descriptor temporary;
  bool asks_filesystem = whence == SEEK_DATA || whence == SEEK_HOLE;
  struct descriptor *known = asks_filesystem ? watched(fd, &temporary) : known_as_watched(fd);
  if (!known) return perform(call);
  uint64_t began = asks_filesystem ? now() : 0;
  word result = perform(call);
  if (result >= 0) POKE(known->offset, result);
  if (asks_filesystem) record_on(known, &(struct outcome){OP_LSEEK, .began = began, now(), result < 0 ? -errno : 0});
  return result;
}

word on_map(const struct call *call, size_t length, int protection, int flags, int fd) {
  struct descriptor temporary;
  struct descriptor *known = flags & MAP_ANONYMOUS ? NULL : watched(fd, &temporary);
  word result = perform(call);
  if (!known || result == (word)MAP_FAILED) return result;
  uint32_t writable = protection & PROT_WRITE && flags & MAP_SHARED ? FLAG_WRITABLE : 0;
  uint64_t time = now();
  record_on(known, &(struct outcome){KIND_MAPPING, writable, time, time, .result = (int64_t)length});
  return result;
}

/* A write with RWF_APPEND ignores the descriptor's offset, which can then no longer be counted. */
word on_flagged_write(const struct call *call, int fd, int64_t offset, int flags) {
  if (flags) track_append(fd);
  return on_data(call, OP_WRITE, fd, offset, 0);
}
