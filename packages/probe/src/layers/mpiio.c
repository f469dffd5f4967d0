/* MPI-IO. Each function has a `PMPI_` name too, which the Fortran bindings call, and since MPI 4 a twin whose count has
 * 64 bits. `MPI_Init` is left alone: programs look for it to learn whether they have MPI. */
#include "layer.h"
#include "next.h"
#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { MPI_SUCCESS = 0 };

/* Entries are reused and never freed, so that the list needs no lock. A handle is a pointer in Open MPI and MPICH. */
static struct open_file {
  _Atomic word handle;
  char *path;
  struct open_file *older;
} * _Atomic open_files;

static _Thread_local uintptr_t outer;

static struct open_file *file_with(word handle) {
  struct open_file *file = open_files;
  while (file && file->handle != handle) file = file->older;
  return file;
}

/* ROMIO takes what stands before a colon for the kind of filesystem. */
static const char *without_prefix(const char *name) {
  static const char *const PREFIXES[] = {"ufs:", "nfs:", "lustre:", "gpfs:", "xfs:", "panfs:", "pvfs2:", "daos:"};
  for (size_t at = 0; at < sizeof PREFIXES / sizeof *PREFIXES; at++)
    if (strncmp(name, PREFIXES[at], strlen(PREFIXES[at])) == 0) return name + strlen(PREFIXES[at]);
  return name;
}

static void remember(word handle, const char *name) {
  struct open_file *file = file_with(handle);
  for (word none = 0; !file && (file = file_with(0)); none = 0)
    if (!atomic_compare_exchange_strong(&file->handle, &none, handle)) file = NULL;
  if (!file && (file = calloc(1, sizeof *file))) {
    file->handle = handle;
    while (!atomic_compare_exchange_weak(&open_files, &file->older, file)) continue;
  }
  if (!file) return;
  free(file->path);
  file->path = absolute_path(without_prefix(name));
}

static word open_file(const char *name, void *caller, const word arguments[6]) {
  word result = call_next(name, caller, arguments);
  int saved_errno = errno;
  if ((int)result == MPI_SUCCESS) remember(*(word *)arguments[4], (const char *)arguments[1]);
  errno = saved_errno;
  return result;
}

/* The entry goes first: once the file is closed, another thread may get the same handle. */
static word close_file(const char *name, void *caller, const word arguments[6]) {
  word handle = arguments[0] ? *(word *)arguments[0] : 0;
  struct open_file *file = handle ? file_with(handle) : NULL;
  if (file) file->handle = 0;
  return call_next(name, caller, arguments);
}

/* A count of 0 may come with a type that has no size, and asking for that would end the job. */
static int64_t bytes_of(void *caller, int64_t count, word type) {
  int64_t size = 0, bytes = 0;
  if (count > 0) call_next("PMPI_Type_size_x", caller, (word[6]){type, (word)&size});
  return size > 0 && !__builtin_mul_overflow(count, size, &bytes) ? bytes : 0;
}

static word transfer(const char *name, void *caller, uint32_t operation, int64_t count, word type,
                     const word arguments[6]) {
  if (!enter_layer(&outer, __builtin_frame_address(0))) return call_next(name, caller, arguments);
  uint64_t began = iofs_layer_clock();
  word result = call_next(name, caller, arguments);
  uint64_t ended = iofs_layer_clock();
  outer = 0;
  const struct open_file *file = began && arguments[0] ? file_with(arguments[0]) : NULL;
  if (!file || !file->path) return result;
  int saved_errno = errno;
  int64_t bytes = (int)result == MPI_SUCCESS ? bytes_of(caller, count, type) : -EIO;
  iofs_layer_record(&(struct layer_call){operation, began, ended, file->path, .result = bytes});
  errno = saved_errno;
  return result;
}

#define WRAP(name, handler, ...)                                                 \
  EXPORTED word name(PARAMETERS) { return handler(#name, CALLER, __VA_ARGS__); } \
  EXPORTED word P##name(PARAMETERS) { return handler("P" #name, CALLER, __VA_ARGS__); }

#define TRANSFER(name, NAME, count, type)                                                         \
  WRAP(MPI_File_##name, transfer, LAYER_MPI_FILE_##NAME, (int)(count), type, (word[]){ARGUMENTS}) \
  WRAP(MPI_File_##name##_c, transfer, LAYER_MPI_FILE_##NAME, count, type, (word[]){ARGUMENTS})

/* The count and the type follow the file, the offset if there is one, and the buffer. */
#define NONBLOCKING_FORMS(verb, VERB)          \
  TRANSFER(verb, VERB, c, d)                   \
  TRANSFER(verb##_at, VERB##_AT, d, e)         \
  TRANSFER(verb##_shared, VERB##_SHARED, c, d) \
  TRANSFER(verb##_all, VERB##_ALL, c, d)       \
  TRANSFER(verb##_at_all, VERB##_AT_ALL, d, e)

#define ALL_FORMS(verb, VERB)                              \
  NONBLOCKING_FORMS(i##verb, I##VERB)                      \
  NONBLOCKING_FORMS(verb, VERB)                            \
  TRANSFER(verb##_all_begin, VERB##_ALL_BEGIN, c, d)       \
  TRANSFER(verb##_at_all_begin, VERB##_AT_ALL_BEGIN, d, e) \
  TRANSFER(verb##_ordered, VERB##_ORDERED, c, d)           \
  TRANSFER(verb##_ordered_begin, VERB##_ORDERED_BEGIN, c, d)

WRAP(MPI_File_open, open_file, (word[]){ARGUMENTS})
WRAP(MPI_File_close, close_file, (word[]){ARGUMENTS})
ALL_FORMS(read, READ)
ALL_FORMS(write, WRITE)
