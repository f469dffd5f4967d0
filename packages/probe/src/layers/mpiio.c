/*
 * MPI-IO. Each function has a `PMPI_` name too, which the Fortran bindings call, and since MPI 4 a twin whose count has
 * 64 bits. `MPI_Init` is left alone: programs look for it to learn whether they have MPI.
 */
#include <stdlib.h>
#include "file_names.h"
#include "handles.h"

enum { MPI_SUCCESS = 0 };

/* An `MPI_File` is a pointer in Open MPI and MPICH, so two copies of MPI never give out the same. */
struct file {
  struct handle handle;
  char path[];
};

static struct handle_table files;
static THREAD_LOCAL uintptr_t outer_frame;

static word open_file(const struct call *call, const char *name, const word *handle) {
  word result = pass_on(call);
  if ((int)result != MPI_SUCCESS || !iofs_layer_clock()) return result;
  int saved_errno = errno;
  char *path = path_of_opened(name);
  struct file *file = path ? calloc(1, sizeof *file + strlen(path) + 1) : NULL;
  if (file) {
    file->handle.id = *handle;
    memcpy(file->path, path, strlen(path) + 1);
    add_handle(&files, &file->handle);
  }
  release_handle(file);
  free(path);
  errno = saved_errno;
  return result;
}

/* The entry goes first: once the file is closed, another thread may get the same handle. */
static word close_file(const struct call *call, const word *handle) {
  if (handle) remove_handle(&files, NULL, *handle);
  return pass_on(call);
}

/* A count of 0 may come with a type that has no size, and asking for that would end the job. */
static int64_t bytes_of(const struct call *call, int64_t count, word type) {
  int64_t size = 0, bytes = 0;
  if (count > 0) ASK(PMPI_Type_size_x, type, (word)&size);
  return size > 0 && !__builtin_mul_overflow(count, size, &bytes) ? bytes : 0;
}

static word transfer(const struct call *call, uint32_t operation, int64_t count, word type) {
  struct layer_call timed = {.operation = operation};
  word result = pass_on_timed(call, &outer_frame, &timed);
  struct file *file = timed.began ? find_handle(&files, NULL, call->arguments[0]) : NULL;
  if (!file) return result;
  int saved_errno = errno;
  timed.path = file->path;
  timed.result = (int)result == MPI_SUCCESS ? bytes_of(call, count, type) : -EIO;
  iofs_layer_record(&timed);
  release_handle(file);
  errno = saved_errno;
  return result;
}

#define BOTH_NAMES(wrap, name, expression) wrap(name, expression) wrap(P##name, expression)

#define TRANSFER(wrap, name, NAME, count, type)                                                \
  BOTH_NAMES(wrap, MPI_File_##name, transfer(call, LAYER_MPI_FILE_##NAME, (int)(count), type)) \
  BOTH_NAMES(WRAP_OPTIONAL, MPI_File_##name##_c, transfer(call, LAYER_MPI_FILE_##NAME, count, type))

/* The count and the type follow the file, the offset if there is one, and the buffer. */
#define INDEPENDENT_FORMS(verb, VERB)        \
  TRANSFER(WRAP, verb, VERB, c, d)           \
  TRANSFER(WRAP, verb##_at, VERB##_AT, d, e) \
  TRANSFER(WRAP, verb##_shared, VERB##_SHARED, c, d)

#define COLLECTIVE_FORMS(wrap, verb, VERB)     \
  TRANSFER(wrap, verb##_all, VERB##_ALL, c, d) \
  TRANSFER(wrap, verb##_at_all, VERB##_AT_ALL, d, e)

/* The nonblocking collective forms came with MPI 3.1. */
#define ALL_FORMS(verb, VERB)                                    \
  INDEPENDENT_FORMS(verb, VERB)                                  \
  INDEPENDENT_FORMS(i##verb, I##VERB)                            \
  COLLECTIVE_FORMS(WRAP, verb, VERB)                             \
  COLLECTIVE_FORMS(WRAP_OPTIONAL, i##verb, I##VERB)              \
  TRANSFER(WRAP, verb##_all_begin, VERB##_ALL_BEGIN, c, d)       \
  TRANSFER(WRAP, verb##_at_all_begin, VERB##_AT_ALL_BEGIN, d, e) \
  TRANSFER(WRAP, verb##_ordered, VERB##_ORDERED, c, d)           \
  TRANSFER(WRAP, verb##_ordered_begin, VERB##_ORDERED_BEGIN, c, d)

BOTH_NAMES(WRAP, MPI_File_open, open_file(call, (const char *)b, (const word *)e))
BOTH_NAMES(WRAP, MPI_File_close, close_file(call, (const word *)a))
ALL_FORMS(read, READ)
ALL_FORMS(write, WRITE)
