/*
 * stdio calls no exported `write` or `close`, but goes through two tables in libc. With those redirected, a stream on a
 * held descriptor needs nothing of its own: `fflush` writes into the window, and `fclose` parks the descriptor.
 */
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/auxv.h>
#include "held.h"
#include "journal.h"

enum { TABLE_ENTRIES = 21 };

static struct {
  word (*read)(FILE *, void *, word);
  word (*write)(FILE *, const void *, word);
  word (*seek)(FILE *, word, int);
  int (*close)(FILE *);
  int (*stat)(FILE *, struct stat *);
} libc;

static word stream_read(FILE *stream, void *into, word size) {
  word result;
  return serve_read(stream->_fileno, into, size, AT_CURRENT_POSITION, &result) ? result : libc.read(stream, into, size);
}

/* libc's own writes until all is written or a call fails, and keeps the stream's offset and error flag. */
static word stream_write(FILE *stream, const char *from, word size) {
  word done = 0, count = 0;
  while (done < size && serve_write(stream->_fileno, from + done, size - done, AT_CURRENT_POSITION, &count)) {
    if (count <= 0) {
      stream->_flags |= _IO_ERR_SEEN;
      return done;
    }
    done += count;
    if (stream->_offset >= 0) stream->_offset += count;
  }
  return done < size ? done + libc.write(stream, from + done, size - done) : done;
}

static word stream_seek(FILE *stream, word offset, int whence) {
  word result;
  return serve_seek(stream->_fileno, offset, whence, &result) ? result : libc.seek(stream, offset, whence);
}

static int stream_close(FILE *stream) { return serve_close(stream->_fileno) ? 0 : libc.close(stream); }

static int stream_stat(FILE *stream, struct stat *status) {
  return serve_status(stream->_fileno, status) ? 0 : libc.stat(stream, status);
}

static bool redirect(void **table, const char *name, void *original, void *replacement) {
  void *found = dlsym(RTLD_NEXT, name);
  memcpy(original, &found, sizeof found);
  for (int index = 0; found && index < TABLE_ENTRIES; index++) {
    if (table[index] != found) continue;
    table[index] = replacement;
    return true;
  }
  return false;
}

static bool redirect_table(const char *name) {
  void **table = dlsym(RTLD_NEXT, name);
  uintptr_t start = (uintptr_t)table & -getauxval(AT_PAGESZ);
  if (!table || KERNEL(SYS_mprotect, start, (uintptr_t)(table + TABLE_ENTRIES) - start, PROT_READ | PROT_WRITE) < 0)
    return false;
  return redirect(table, "_IO_file_read", &libc.read, stream_read) &&
         redirect(table, "_IO_file_write", &libc.write, stream_write) &&
         redirect(table, "_IO_file_seek", &libc.seek, stream_seek) &&
         redirect(table, "_IO_file_close", &libc.close, stream_close) &&
         redirect(table, "_IO_file_stat", &libc.stat, stream_stat);
}

bool redirect_streams(void) { return redirect_table("_IO_file_jumps") && redirect_table("_IO_wfile_jumps"); }

static int flags_of_mode(const char *mode) {
  int flags = *mode == 'w' ? O_WRONLY | O_CREAT | O_TRUNC : *mode == 'a' ? O_WRONLY | O_CREAT | O_APPEND : O_RDONLY;
  for (; *mode && *mode != ','; mode++) {
    if (*mode == '+') flags = (flags & ~O_ACCMODE) | O_RDWR;
    if (*mode == 'x') flags |= O_EXCL;
    if (*mode == 'e') flags |= O_CLOEXEC;
  }
  return flags;
}

/* With "m" a stream maps its file, and with ",ccs=" it converts. `fdopen` knows neither. */
static bool is_plain_mode(const char *mode) {
  return *mode && strchr("rwa", *mode) && !mode[1 + strspn(mode + 1, "+btex")];
}

static word wrap_fopen(const struct request *request, const char *path, const char *mode) {
  int flags = flags_of_mode(mode);
  uint64_t key = is_plain_mode(mode) ? reopen_key(AT_FDCWD, path, flags) : 0;
  int parked = serve_open(key, flags, flags & O_APPEND && (flags & O_ACCMODE) == O_WRONLY);
  if (parked >= 0) return NEXT_DEFINITION(fdopen)(parked, mode);
  bool is_known = journal_intent(AT_FDCWD, path, intent_of_open(flags));
  if (flags & (O_TRUNC | O_APPEND)) release_path(AT_FDCWD, path);
  FILE *stream = (FILE *)pass_on(request);
  if (!stream && errno == EMFILE && close_parked()) stream = (FILE *)pass_on(request);
  if (!stream) return 0;
  if (!is_known) journal_late(AT_FDCWD, path);
  note_opened(stream->_fileno, key);
  if (!is_plain_mode(mode)) leave_alone(stream->_fileno);
  return (word)stream;
}

static word paused(const struct request *request) {
  pause_holding(true);
  word result = pass_on(request);
  pause_holding(false);
  return result;
}

/* It moves the new file onto the stream's descriptor by calls that pass no wrapper. */
static word wrap_freopen(const struct request *request, const char *path, const char *mode, const FILE *stream) {
  int fd = stream->_fileno;
  unsigned intent = intent_of_open(flags_of_mode(mode));
  bool is_known = !path || journal_intent(AT_FDCWD, path, intent);
  if (!path && intent & CHANGES) journal_descriptor(fd);
  leave_alone(fd);
  release_path(AT_FDCWD, path);
  word result = paused(request);
  if (result && !is_known) journal_late(AT_FDCWD, path);
  if (fd >= 0) release_range(fd, fd);
  if (result && !is_plain_mode(mode)) leave_alone(stream->_fileno);
  return result;
}

/* With "a" it sets O_APPEND unseen. */
static word wrap_fdopen(const struct request *request, int fd, const char *mode) {
  if (is_plain_mode(mode)) release(fd);
  else leave_alone(fd);
  return paused(request);
}

WRAP_WITH_64(fopen, wrap_fopen(request, (char *)a, (char *)b))
WRAP(_IO_fopen, wrap_fopen(request, (char *)a, (char *)b))
WRAP_WITH_64(freopen, wrap_freopen(request, (char *)a, (char *)b, (FILE *)c))
WRAP(fdopen, wrap_fdopen(request, a, (char *)b))

/* Since glibc 2.37, `dprintf` passes no table. With a `flag` of 0, the checking variant checks nothing. */
REPLACE(int, __vdprintf_chk, int fd, int flag, const char *format, va_list list) {
  release(fd);
  return ((int (*)(int, int, const char *, va_list))(void *)NEXT_DEFINITION(__vdprintf_chk))(fd, flag, format, list);
}

REPLACE(int, vdprintf, int fd, const char *format, va_list list) {
  return replaced___vdprintf_chk(fd, 0, format, list);
}

#define REPLACE_PRINT(name, flag, ...)                            \
  REPLACE(int, name, __VA_ARGS__, ...) {                          \
    va_list list;                                                 \
    va_start(list, format);                                       \
    int result = replaced___vdprintf_chk(fd, flag, format, list); \
    va_end(list);                                                 \
    return result;                                                \
  }

REPLACE_PRINT(dprintf, 0, int fd, const char *format)
REPLACE_PRINT(__dprintf_chk, flag, int fd, int flag, const char *format)
