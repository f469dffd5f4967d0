#include "window.h"

enum { FIRST_READ_BYTES = 4096 };

_Atomic int64_t saved_calls;

static int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }

static word transfer(word number, const struct window *window, const char *bytes, int64_t size, int64_t offset) {
  saved_calls--;
  return KERNEL(number, window->fd, bytes, size, offset);
}

/* The program was told that these bytes were written, so a failure must reach `iofs try`. */
word window_write_out(struct window *window) {
  if (!window->is_dirty) return 0;
  window->is_dirty = false;
  for (int64_t done = 0; done < window->length;) {
    word result = transfer(SYS_pwrite64, window, window->bytes + done, window->length - done, window->start + done);
    if (result == -EINTR) continue;
    if (result <= 0) {
      window->length = 0;
      write_number(RECORD_WRITE_FAILED, result < 0 ? -result : EIO);
      return result < 0 ? result : -EIO;
    }
    done += result;
  }
  return 0;
}

/* The window grows only while the program keeps near it, so that scattered reads do not each cost a megabyte. */
static word refill(struct window *window, int64_t size, int64_t offset) {
  int64_t end = window->start + window->length, grown = smaller(WINDOW_BYTES, 4 * window->length);
  bool goes_on = offset >= window->start && offset < end + FIRST_READ_BYTES;
  bool goes_back = offset < window->start && offset + size > window->start - FIRST_READ_BYTES;
  int64_t wanted = larger(larger(size, FIRST_READ_BYTES), goes_on || goes_back ? grown : 0);
  window->start = goes_back ? larger(0, offset + size - wanted) : offset;
  word result = transfer(SYS_pread64, window, window->bytes, wanted, window->start);
  window->length = larger(result, 0);
  return result;
}

word window_read(struct window *window, char *into, int64_t size, int64_t offset) {
  saved_calls++;
  /* The end of a file is asked for anew each time, as a program may be waiting for it to grow. */
  if (offset < window->start || offset + size > window->start + window->length) {
    word result = window_write_out(window);
    if (result < 0) return result;
    if (!window->reads_ahead || size >= SMALL_CALL_BYTES) return transfer(SYS_pread64, window, into, size, offset);
    if ((result = refill(window, size, offset)) < 0) return result;
  }
  int64_t count = larger(0, smaller(size, window->start + window->length - offset));
  memcpy(into, window->bytes + (offset - window->start), count);
  return count;
}

word window_write(struct window *window, const char *from, int64_t size, int64_t offset) {
  saved_calls++;
  bool gathers = window->gathers && size < SMALL_CALL_BYTES;
  int64_t at = offset - window->start;
  if (!gathers || !window->is_dirty || at < 0 || at > window->length || at + size > WINDOW_BYTES) {
    word result = window_write_out(window);
    if (result < 0) return result;
    window->start = offset;
    window->length = at = 0;
  }
  word count = gathers ? size : transfer(SYS_pwrite64, window, from, size, offset);
  if (gathers) {
    memcpy(window->bytes + at, from, size);
    window->length = larger(window->length, at + size);
    window->is_dirty = true;
  }
  if (count > 0) window->status.st_size = larger(window->status.st_size, offset + count);
  return count;
}
