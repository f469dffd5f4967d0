/* glibc's stdio makes its system calls without passing an exported name, but through tables that can be changed. */
#include <link.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/auxv.h>
#include "hook.h"
#include "streams.h"
#include "symbols.h"

enum { READ, WRITE, SEEK, CLOSE, STAT, KINDS, TABLE_ENTRIES = 21 };
/* The most that the kernel moves in one call, and the mark of a stream whose `_fileno` is set. */
enum { MAX_CALL_BYTES = 0x7ffff000, IS_FILE_STREAM = 0x2000 };

static function originals[KINDS];

#define ENTRY(name, kind, expression)                                                \
  static word name(FILE *stream, word b, word c) {                                   \
    const struct call *call = &(struct call){originals[kind], {(word)stream, b, c}}; \
    int fd = stream->_fileno;                                                        \
    return expression;                                                               \
  }

ENTRY(stream_read, READ, on_data(call, OP_READ, fd, AT_POSITION, c))
ENTRY(stream_seek, SEEK, on_seek(call, fd, c))
ENTRY(stream_close, CLOSE, on_close(call, OP_RELEASE, fd))
ENTRY(stream_stat, STAT, on_descriptor(call, OP_GETATTR, fd))

/* stdio's write function repeats the system call until all is written, and returns less only after an error. */
static word stream_write(FILE *stream, word data, word size) {
  struct descriptor temporary;
  int fd = stream->_fileno;
  struct descriptor *known = size > 0 ? watched_stream(fd, &temporary) : NULL;
  uint64_t began = known ? now() : 0;
  word written = originals[WRITE]((word)stream, data, size);
  if (!known) return written;
  uint64_t ended = now();
  int64_t offset = written > 0 ? advance(known, fd, written) : 0;
  for (word done = 0, part; done < written; done += part) {
    part = written - done < MAX_CALL_BYTES ? written - done : MAX_CALL_BYTES;
    uint64_t until = began + (uint64_t)((double)(ended - began) * (double)part / (double)(written - done));
    record_on(known, &(struct outcome){OP_WRITE, .began = began, until, part, offset + done, size - done});
    began = until;
  }
  if (written < size) record_on(known, &(struct outcome){OP_WRITE, .began = began, ended, -errno});
  return written;
}

struct range {
  uintptr_t start, end;
};

/* Narrows the range to the pages of it that the loader made read-only. libc's headers lie at the start of its image. */
static struct range read_only_part(struct range range) {
  uintptr_t page = getauxval(AT_PAGESZ), base = libc_base();
  const ElfW(Ehdr) *file = (const ElfW(Ehdr) *)base;
  const ElfW(Phdr) *headers = (const ElfW(Phdr) *)(base + file->e_phoff);
  range = (struct range){range.start & -page, (range.end + page - 1) & -page};
  for (int index = 0; index < file->e_phnum; index++) {
    if (headers[index].p_type != PT_GNU_RELRO) continue;
    uintptr_t start = base + headers[index].p_vaddr, end = (start + headers[index].p_memsz) & -page;
    start &= -page;
    return (struct range){range.start > start ? range.start : start, range.end < end ? range.end : end};
  }
  return (struct range){0, 0};
}

bool watch_streams(void) {
  static const char *const names[KINDS] = {"_IO_file_read", "_IO_file_write", "_IO_file_seek", "_IO_file_close",
                                           "_IO_file_stat"};
  void *const hooks[KINDS] = {stream_read, stream_write, stream_seek, stream_close, stream_stat};
  void **narrow = find_libc_symbol("_IO_file_jumps"), **wide = find_libc_symbol("_IO_wfile_jumps");
  if (!narrow || !wide || !libc_base()) return false;
  for (int kind = 0; kind < KINDS; kind++) originals[kind] = (function)find_libc_symbol(names[kind]);

  void **first = narrow < wide ? narrow : wide, **last = narrow < wide ? wide : narrow;
  struct range locked = read_only_part((struct range){(uintptr_t)first, (uintptr_t)(last + TABLE_ENTRIES)});
  size_t size = locked.end > locked.start ? locked.end - locked.start : 0;
  if (size && KERNEL(SYS_mprotect, locked.start, size, PROT_READ | PROT_WRITE) < 0) return false;
  int replaced = 0;
  for (int index = 0; index < 2 * TABLE_ENTRIES; index++) {
    void **entry = index < TABLE_ENTRIES ? &narrow[index] : &wide[index - TABLE_ENTRIES];
    for (int kind = 0; kind < KINDS; kind++) {
      if (!*entry || *entry != (void *)originals[kind]) continue;
      *entry = hooks[kind];
      replaced++;
    }
  }
  if (size) KERNEL(SYS_mprotect, locked.start, size, PROT_READ);
  return replaced == 2 * KINDS;
}

static int flags_of(const char *mode) {
  int flags = *mode == 'w' ? O_CREAT | O_TRUNC : *mode == 'a' ? O_CREAT | O_APPEND : 0;
  for (; *mode && *mode != ','; mode++)
    if (*mode == 'x') flags |= O_EXCL;
  return flags;
}

/* `reused` is the stream of `freopen`, which keeps its descriptor by a `dup3` that no hook sees. */
word on_fopen(const struct call *call, const char *path, const char *mode, const FILE *reused) {
  if (!is_on()) return perform(call);
  int reused_fd = reused ? reused->_fileno : -1;
  uint64_t began = now();
  const FILE *stream = (const FILE *)perform(call);
  forget_descriptors(reused_fd, reused_fd);
  record_open(began, OP_OPEN, AT_FDCWD, path, flags_of(mode), stream ? stream->_fileno : -errno);
  /* With "m", stdio maps the file and moves its position unseen. */
  for (; stream && *mode && *mode != ','; mode++)
    if (*mode == 'm') track_append(stream->_fileno);
  return (word)stream;
}

word on_tmpfile(const struct call *call) {
  uint64_t began = is_on() ? now() : 0;
  const FILE *stream = (const FILE *)perform(call);
  if (began) record_open(began, OP_OPEN, AT_FDCWD, P_tmpdir, O_TMPFILE, stream ? stream->_fileno : -errno);
  return (word)stream;
}

word on_fdopen(const struct call *call, int fd, const char *mode) {
  if (*mode == 'a') track_append(fd);
  return perform(call);
}

/* Streams of `popen` and mapped streams close their descriptor through tables that have no hooks, so it is
 * forgotten here. If it is still open, it is merely looked up again. */
word on_fclose(const struct call *call, const FILE *stream) {
  int fd = stream && stream->_flags & IS_FILE_STREAM && is_on() ? stream->_fileno : -1;
  word result = perform(call);
  if (fd >= 0 && (!known_as_watched(fd) || KERNEL(SYS_fcntl, fd, F_GETFD) < 0)) forget_descriptors(fd, fd);
  return result;
}

/* Since glibc 2.37, `dprintf` writes without stdio's tables. A text of over 2 KB is then several calls, which count as
 * one. */
static bool prints_unseen(void) {
  static _Atomic int minor_version;
  if (!PEEK(minor_version)) {
    const char *version = ((const char *(*)(void))find_libc_symbol("gnu_get_libc_version"))();
    minor_version = (version[2] - '0') * 10 + version[3] - '0';
  }
  return minor_version >= 37;
}

typedef int (*checked_printer)(int fd, int flag, const char *format, va_list list);

/* With a `flag` of 0 it checks nothing, and is `vdprintf`. */
static word on_print(int fd, int flag, const char *format, va_list list) {
  struct descriptor temporary;
  struct descriptor *known = is_on() && prints_unseen() ? watched_stream(fd, &temporary) : NULL;
  uint64_t began = known ? now() : 0;
  int bytes = ((checked_printer)(void *)NEXT(__vdprintf_chk))(fd, flag, format, list);
  if (!known || bytes == 0) return bytes;
  struct outcome outcome = {OP_WRITE, .began = began, now(), bytes_or_error(bytes)};
  if (bytes > 0) outcome.offset = advance(known, fd, outcome.requested = bytes);
  record_on(known, &outcome);
  return bytes;
}

#define HOOK_PRINT(name, flag, ...)                 \
  EXPORTED_AS(name, __VA_ARGS__, ...) {             \
    va_list list;                                   \
    va_start(list, format);                         \
    word result = on_print(fd, flag, format, list); \
    va_end(list);                                   \
    return result;                                  \
  }

HOOK_PRINT(dprintf, 0, int fd, const char *format)
HOOK_PRINT(__dprintf_chk, flag, int fd, int flag, const char *format)
EXPORTED_AS(vdprintf, int fd, const char *format, va_list list) { return on_print(fd, 0, format, list); }
EXPORTED_AS(__vdprintf_chk, int fd, int flag, const char *format, va_list list) {
  return on_print(fd, flag, format, list);
}
