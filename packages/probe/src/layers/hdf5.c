/* HDF5's dataset reads and writes. It is asked about a call only after that has succeeded: every question clears the
 * errors that the program may want to print, and one about a bad identifier would print its own. */
#include "layer.h"
#include "next.h"
#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { MAX_RANK = 32, KNOWN_DATASETS = 256, NAMELESS_BITS = 1 << 16 };
enum { H5D_CHUNKED = 2, H5I_GROUP = 2, H5I_DATASET = 5 };
/* Smaller values are `H5S_ALL` and its kin. */
enum { FIRST_SPACE = 3, H5S_ALL = 0 };

#define ASK(name, ...) call_next(#name, caller, (word[6]){__VA_ARGS__})

struct dataset {
  word id;
  /* Each copy of the library counts identifiers for itself, and anew after `H5close`. */
  function library;
  unsigned generation;
  char *path, *name;
  int rank;
  bool is_filtered;
  uint32_t chunk[MAX_RANK];
};

static struct {
  atomic_flag is_busy;
  struct dataset dataset;
} known[KNOWN_DATASETS];
static atomic_uint generation;
static _Thread_local uintptr_t outer;

/* For an object that was not opened by name, `H5Iget_name` searches the whole file. That would be I/O of our making,
 * and under MPI one rank's alone. What is opened through such a group has no name either. */
static _Atomic uint8_t nameless[NAMELESS_BITS / 8];
static atomic_bool has_nameless_group;

static char *ask_name(const char *question, void *caller, word id) {
  word length = call_next(question, caller, (word[6]){id});
  char *name = length > 0 ? calloc(length + 1, 1) : NULL;
  if (name) call_next(question, caller, (word[6]){id, (word)name, length + 1});
  return name;
}

static void forget(struct dataset *dataset) {
  free(dataset->path);
  free(dataset->name);
  *dataset = (struct dataset){0};
}

static void learn(struct dataset *dataset, void *caller, word id) {
  char *file = ask_name("H5Fget_name", caller, id);
  dataset->path = file ? absolute_path(file) : NULL;
  free(file);
  if (!has_nameless_group && !(nameless[(uintptr_t)id % NAMELESS_BITS / 8] >> (id & 7) & 1))
    dataset->name = ask_name("H5Iget_name", caller, id);
  word properties = ASK(H5Dget_create_plist, id);
  if (properties < 0) return;
  if ((int)ASK(H5Pget_layout, properties) == H5D_CHUNKED) {
    uint64_t chunk[MAX_RANK] = {0};
    dataset->rank = (int)ASK(H5Pget_chunk, properties, MAX_RANK, (word)chunk);
    for (int axis = 0; axis < MAX_RANK; axis++) dataset->chunk[axis] = chunk[axis] > 0 ? chunk[axis] : 1;
    dataset->is_filtered = (int)ASK(H5Pget_nfilters, properties) > 0;
  }
  ASK(H5Pclose, properties);
}

static int64_t count_elements(void *caller, word id, word memory_space, word file_space) {
  if (file_space >= FIRST_SPACE) return ASK(H5Sget_select_npoints, file_space);
  if (memory_space >= FIRST_SPACE) return ASK(H5Sget_select_npoints, memory_space);
  word whole = file_space == H5S_ALL ? ASK(H5Dget_space, id) : -1;
  if (whole < 0) return 0;
  int64_t elements = ASK(H5Sget_select_npoints, whole);
  ASK(H5Sclose, whole);
  return elements;
}

/* The elements of the chunks that a selection touches. Its bounds tell that only if it has no gaps; otherwise 0. */
static uint64_t count_touched(const struct dataset *dataset, void *caller, word space, uint64_t elements) {
  uint64_t first[MAX_RANK] = {0}, last[MAX_RANK] = {0}, size[MAX_RANK] = {0}, within = 1, touched = 1;
  if (dataset->rank <= 0 || space < FIRST_SPACE || elements == 0) return 0;
  if ((int)ASK(H5Sget_simple_extent_dims, space, (word)size) != dataset->rank) return 0;
  if ((int)ASK(H5Sget_select_bounds, space, (word)first, (word)last) < 0) return 0;
  for (int axis = 0; axis < dataset->rank; axis++) {
    uint64_t chunk = dataset->chunk[axis], end = (last[axis] / chunk + 1) * chunk;
    within *= last[axis] - first[axis] + 1;
    touched *= (end < size[axis] ? end : size[axis]) - first[axis] / chunk * chunk;
  }
  return within == elements ? touched : 0;
}

/* The arguments are the dataset, the type in memory, and the selections in memory and in the file. */
static void record(struct dataset *dataset, function library, void *caller, struct layer_call call, bool failed,
                   const word arguments[6]) {
  word id = arguments[0];
  if (dataset->id != id || dataset->library != library || dataset->generation != generation) {
    /* Before 1.10, identifiers have 32 bits and are reused. */
    unsigned version[3] = {0};
    if (!failed) ASK(H5get_libversion, (word)&version[0], (word)&version[1], (word)&version[2]);
    if (version[0] * 100 + version[1] < 110) return;
    forget(dataset);
    *dataset = (struct dataset){.id = id, .library = library, .generation = generation};
    learn(dataset, caller, id);
  }
  if (!dataset->path) return;
  int64_t elements = failed ? 0 : count_elements(caller, id, arguments[2], arguments[3]);
  if (elements < 0) elements = 0;
  uint64_t size = failed ? 0 : ASK(H5Tget_size, arguments[1]);
  uint64_t chunks = 2 * size * count_touched(dataset, caller, arguments[3], elements) + dataset->is_filtered;
  call.path = dataset->path;
  call.dataset = dataset->name;
  call.result = failed ? -EIO : (int64_t)(size * elements);
  call.detail = (int64_t)chunks;
  iofs_layer_record(&call);
}

static word transfer(const char *name, void *caller, uint32_t operation, const word arguments[6]) {
  if (!enter_layer(&outer, __builtin_frame_address(0))) return call_next(name, caller, arguments);
  function library = find_next("H5get_libversion", caller);
  struct layer_call call = {operation, .began = iofs_layer_clock()};
  word result = call_next(name, caller, arguments);
  call.ended = iofs_layer_clock();
  outer = 0;
  if (!call.began || !library) return result;
  int saved_errno = errno;
  size_t slot = (uintptr_t)arguments[0] % KNOWN_DATASETS;
  struct dataset spare = {0};
  bool is_taken = atomic_flag_test_and_set(&known[slot].is_busy);
  record(is_taken ? &spare : &known[slot].dataset, library, caller, call, (int)result < 0, arguments);
  if (is_taken) forget(&spare);
  else atomic_flag_clear(&known[slot].is_busy);
  errno = saved_errno;
  return result;
}

static word open_nameless(const char *name, void *caller, const word arguments[6]) {
  word id = call_next(name, caller, arguments);
  int type = id > UINT32_MAX ? (int)ASK(H5Iget_type, id) : 0;
  if (type == H5I_GROUP) has_nameless_group = true;
  if (type == H5I_DATASET) nameless[(uintptr_t)id % NAMELESS_BITS / 8] |= 1 << (id & 7);
  return id;
}

#define NAMELESS(name) \
  EXPORTED word name(PARAMETERS) { return open_nameless(#name, CALLER, (word[]){ARGUMENTS}); }

NAMELESS(H5Dcreate_anon)
NAMELESS(H5Gcreate_anon)
NAMELESS(H5Oopen_by_addr)
NAMELESS(H5Oopen_by_token)
NAMELESS(H5Rdereference1)
NAMELESS(H5Rdereference2)
NAMELESS(H5Ropen_object)

EXPORTED word H5Dread(PARAMETERS) { return transfer("H5Dread", CALLER, LAYER_H5DREAD, (word[]){ARGUMENTS}); }
EXPORTED word H5Dwrite(PARAMETERS) { return transfer("H5Dwrite", CALLER, LAYER_H5DWRITE, (word[]){ARGUMENTS}); }

EXPORTED word H5close(void) {
  generation++;
  return call_next("H5close", CALLER, (word[6]){0});
}
