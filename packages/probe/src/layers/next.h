/* Passes a call on to the library that the caller meant. No header of MPI or HDF5 is needed for that: their functions
 * take up to six integers and pointers, which all travel alike. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

#define EXPORTED __attribute__((visibility("default")))
#define CALLER __builtin_return_address(0)
#define PARAMETERS word a, word b, word c, word d, word e, word f
#define ARGUMENTS a, b, c, d, e, f

typedef intptr_t word;
typedef word (*function)(PARAMETERS);

/* The definition that the code at `caller` would be bound to without us, or NULL. `name` must be a constant. */
function find_next(const char *name, void *caller);

/* Calls it, or returns -1, which is an error in both libraries. */
word call_next(const char *name, void *caller, const word arguments[6]);

/* Only a thread's outermost call into a layer counts: `MPI_File_write` may call `PMPI_File_write`. `outer` holds the
 * frame of the call that is under way, and is no mere flag because an error handler may jump out of the call. */
static inline bool enter_layer(uintptr_t *outer, const void *frame) {
  if ((uintptr_t)frame < *outer) return false;
  *outer = (uintptr_t)frame;
  return true;
}

/* The program may change its directory while the file is open. The result is from `malloc`, or NULL. */
char *absolute_path(const char *path);
