/* Calls on names, attributes and directories. */

#include "hook.h"
#include "pointers.h"

enum { ONLY_IF_NEW = 1 };

word on_descriptor(const struct call *call, uint32_t operation, int fd) {
  struct descriptor temporary;
  struct descriptor *known = watched(fd, &temporary);
  if (!known) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  record_on(known, &(struct outcome){operation, .began = began, now(), zero_or_error(result)});
  return result;
}

void record_path(struct outcome *outcome, int directory, const char *path) {
  if (!path && directory != AT_FDCWD) path = "";
  if (!path || !is_readable_path(path, outcome)) return;
  struct writer_slot *slot = take_writer_slot();
  if (!slot) return;
  struct name name;
  if (name_path(slot, directory, path, &name)) {
    if (outcome->result == 0) track_change(outcome->kind, name.hash);
    if (!is_skipped(name.text)) record(slot, &name, outcome);
  }
  release_writer_slot(slot);
}

word on_path(const struct call *call, uint32_t operation, int directory, word path) {
  if (!is_on()) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  record_path(&(struct outcome){operation, .began = began, now(), zero_or_error(result)}, directory, (char *)path);
  return result;
}

word on_rename(const struct call *call, int from_directory, word from, int to_directory, word to, unsigned flags) {
  if (!is_on()) return perform(call);
  uint64_t began = now();
  word result = perform(call);
  struct outcome outcome = {OP_RENAME, .began = began, now(), zero_or_error(result)};
  struct name name;
  struct writer_slot *slot = outcome.result == 0 ? take_writer_slot() : NULL;
  if (!slot) {
    record_path(&outcome, from_directory, (const char *)from);
    return result;
  }
  if (name_path(slot, to_directory, (const char *)to, &name)) {
    track_change(OP_RENAME, name.hash);
    if (!(flags & ~ONLY_IF_NEW)) outcome.flags = record_second_name(slot, &name);
  }
  if (name_path(slot, from_directory, (const char *)from, &name)) {
    track_change(OP_RENAME, name.hash);
    record(slot, &name, &outcome);
  }
  release_writer_slot(slot);
  return result;
}

/* `posix_fallocate` returns its error, and leaves errno alone. */
word on_reserve(const struct call *call, int fd) {
  struct descriptor temporary;
  struct descriptor *known = watched(fd, &temporary);
  uint64_t began = known ? now() : 0;
  word result = perform(call);
  if (known) record_on(known, &(struct outcome){OP_FALLOCATE, .began = began, now(), -(int)result});
  return result;
}

word on_make_directory(const struct call *call, const char *pattern) {
  uint64_t began = is_on() ? now() : 0;
  word result = perform(call);
  if (began) record_path(&(struct outcome){OP_MKDIR, .began = began, now(), result ? 0 : -errno}, AT_FDCWD, pattern);
  return result;
}

word on_chdir(const struct call *call) {
  word result = perform(call);
  track_chdir();
  return result;
}

word on_walk(const struct call *call, bool changes_directory) {
  if (changes_directory) distrust_directory();
  return perform(call);
}

word on_opendir(const struct call *call, const char *path) {
  if (!is_on()) return perform(call);
  uint64_t began = now();
  const struct directory_stream *directory = (struct directory_stream *)perform(call);
  record_open(began, OP_OPENDIR, AT_FDCWD, path, O_DIRECTORY, directory ? directory->fd : -errno);
  return (word)directory;
}

/* Only a call that finds the buffer used up asks the filesystem. `error_in_result` is readdir_r's way. */
word on_readdir(const struct call *call, const struct directory_stream *stream, bool error_in_result) {
  struct descriptor temporary;
  struct descriptor *known = stream && stream->offset >= stream->size ? watched(stream->fd, &temporary) : NULL;
  if (!known) return perform(call);
  int before = errno;
  errno = 0;
  uint64_t began = now();
  word result = perform(call);
  int error = error_in_result ? (int)result : result ? 0 : errno;
  record_on(known, &(struct outcome){OP_READDIR, .began = began, now(), -error});
  if (errno == 0) errno = before;
  return result;
}
