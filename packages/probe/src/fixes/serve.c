/* Answers the program's calls on held descriptors. */
#include <unistd.h>
#include "held.h"
#include "journal.h"

/* Beyond this, the filesystem's own limits decide whether a call fails. */
static const uint64_t MAX_OFFSET = 1ull << 40;

static word answer(word result) {
  unlock_held();
  return as_libc(result);
}

/* For a call that the kernel had better judge. */
static bool decline(struct held *entry) {
  release_entry(entry);
  unlock_held();
  return false;
}

static bool is_usual(const struct held *entry, int forbidden_mode, const void *bytes, size_t size, int64_t offset) {
  return (entry->flags & O_ACCMODE) != forbidden_mode && bytes && size < MAX_OFFSET && (uint64_t)offset < MAX_OFFSET;
}

bool serve_read(int fd, void *into, size_t size, int64_t offset, word *result) {
  struct held *entry = lock_descriptor(fd);
  if (!entry) return false;
  int64_t from = offset == AT_CURRENT_POSITION ? entry->position : offset;
  if (!is_usual(entry, O_WRONLY, into, size, from)) return decline(entry);
  word count = size ? window_read(&entry->window, into, (int64_t)size, from) : 0;
  if (count > 0 && offset == AT_CURRENT_POSITION) entry->position += count;
  *result = answer(count);
  return true;
}

bool serve_write(int fd, const void *from, size_t size, int64_t offset, word *result) {
  struct held *entry = lock_descriptor(fd);
  *result = (word)size;
  if (!entry) return offset == AT_CURRENT_POSITION && from && defer_write(fd, from, size);
  /* With O_APPEND, Linux appends even what `pwrite` puts elsewhere. */
  int64_t asked = offset == AT_CURRENT_POSITION ? entry->position : offset;
  int64_t to = entry->flags & O_APPEND ? entry->window.status.st_size : asked;
  if (!is_usual(entry, O_RDONLY, from, size, asked)) return decline(entry);
  word count = size ? window_write(&entry->window, from, (int64_t)size, to) : 0;
  if (count > 0 && offset == AT_CURRENT_POSITION) entry->position = to + count;
  *result = answer(count);
  return true;
}

/* A seek keeps the window: many programs seek before each call, to where they already are. */
bool serve_seek(int fd, int64_t offset, int whence, word *result) {
  struct held *entry = lock_descriptor(fd);
  if (!entry) return false;
  uint64_t base = whence == SEEK_CUR ? entry->position : whence == SEEK_END ? entry->window.status.st_size : 0;
  if ((unsigned)whence > SEEK_END || base + offset >= MAX_OFFSET) return decline(entry);
  entry->position = (int64_t)(base + offset);
  *result = answer(entry->position);
  return true;
}

bool serve_status(int fd, struct stat *status) {
  struct held *entry = lock_descriptor(fd);
  if (!entry) return false;
  if (!status) return decline(entry);
  *status = entry->window.status;
  unlock_held();
  return true;
}

void correct_size(uint64_t device, uint64_t inode, int64_t *size) {
  if (!PEEK(held_count) || !lock_held()) return;
  for (const struct held *entry = held_files; entry < held_files + held_count; entry++) {
    const struct stat *status = &entry->window.status;
    if (entry->is_used && entry->window.is_dirty && status->st_ino == inode && status->st_dev == device)
      *size = status->st_size;
  }
  unlock_held();
}

word write_out(int fd) {
  struct held *entry = lock_descriptor(fd);
  if (!entry) return 0;
  word result = window_write_out(&entry->window);
  unlock_held();
  return result;
}

bool is_held(int fd) {
  struct held *entry = lock_descriptor(fd);
  if (entry) unlock_held();
  return entry;
}

/* A parked descriptor keeps its number: closing even a duplicate makes a network filesystem write the file back. */
bool serve_close(int fd) {
  if (!lock_held()) return false;
  struct held *entry = entry_of(fd);
  bool parks = entry && !entry->is_parked && entry->keeps_open && entry->key && fd > STDERR_FILENO;
  if (parks) entry->is_parked = true;
  else if (entry) release_entry(entry);
  else forget_entry(fd);
  saved_calls += parks;
  unlock_held();
  return parks;
}

uint64_t reopen_key(int directory, const char *path, int flags) {
  return keeps_files_open && !(flags & O_EXCL) ? path_key(directory, path, (unsigned)flags) : 0;
}

static bool truncate_parked(struct held *entry) {
  if (window_write_out(&entry->window) < 0 || KERNEL(SYS_ftruncate, entry->window.fd, 0) < 0) return false;
  entry->window.length = entry->window.status.st_size = 0;
  return true;
}

int serve_open(uint64_t key, int flags, bool starts_at_end) {
  if (!key || !lock_held()) return -1;
  struct held *entry = held_files, *end = held_files + held_count;
  while (entry < end && !(entry->is_used && entry->is_parked && entry->key == key)) entry++;
  int fd = entry < end && (!(flags & O_TRUNC) || truncate_parked(entry)) ? entry->window.fd : -1;
  if (fd >= 0) {
    entry->is_parked = false;
    entry->position = starts_at_end ? entry->window.status.st_size : 0;
    saved_calls++;
  }
  unlock_held();
  return fd;
}

void note_opened(int fd, uint64_t key) {
  if (fd < 0 || !lock_held()) return;
  forget_entry(fd);
  struct held *entry = hold(fd, true);
  if (entry) entry->key = key;
  unlock_held();
}

bool close_parked(void) {
  if (!lock_held()) return false;
  bool found = false;
  for (struct held *entry = held_files; entry < held_files + held_count; entry++) {
    if (!entry->is_used || !entry->is_parked) continue;
    release_entry(entry);
    found = true;
  }
  unlock_held();
  return found;
}
