/*
 * All that the HDF5 layer asks about a dataset. HDF5 is asked only after a call has succeeded: every question clears
 * the errors that the program may want to print, and one about a bad identifier would print its own.
 */
#pragma once
#include "wrapper.h"

enum { MAX_RANK = 32 };

/* How a dataset is stored. All of it is fixed when the dataset is created. */
struct storage {
  /* Its elements point to their data, whose size only a walk through the program's buffer could tell. */
  bool has_variable_length;
  /* It is known to be no virtual dataset. Asking one of those for its extent makes HDF5 look at its sources again. */
  bool has_stable_extent;
  bool is_filtered;
  /* Of its chunks: 0 if it has none, or if that is not known. */
  int rank;
  uint64_t element_bytes;
};

/*
 * Fills `chunk` with `rank` dimensions. The layout is asked for only if `was_just_opened`: later, the dataset's header
 * may have left HDF5's cache, and reading it again would be I/O of our making, which under MPI may be collective.
 */
struct storage ask_storage(const struct call *, word dataset, bool was_just_opened, uint64_t chunk[MAX_RANK]);

/* The name that the file of an object was opened by, from `malloc`, or NULL. */
char *ask_file_name(const struct call *, word object);

/* The bytes in memory that an `H5Dread` or `H5Dwrite` moved, or -1 if no harmless question tells. */
int64_t ask_bytes(const struct call *, const struct storage *);

/* What such a call selected in a chunked dataset, if that was one block without gaps. */
struct slice {
  uint64_t extent[MAX_RANK], shape[MAX_RANK];
  uint64_t elements, touched_chunks;
  /* Of the touched chunks, as far as they lie within the extent. */
  uint64_t touched_elements;
};
bool ask_slice(const struct call *, int rank, const uint64_t chunk[], struct slice *);
