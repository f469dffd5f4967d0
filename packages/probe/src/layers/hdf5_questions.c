#include "hdf5_questions.h"
#include <stdlib.h>

enum { H5D_CHUNKED = 2, H5D_VIRTUAL = 3 };
enum { H5T_STRING = 3, H5T_COMPOUND = 6, H5T_VLEN = 9, H5T_ARRAY = 10 };
/* Values below FIRST_SPACE are `H5S_ALL`, `H5S_BLOCK` and `H5S_PLIST`, which are no identifiers. */
enum { H5S_ALL = 0, FIRST_SPACE = 3 };
/* Among the arguments of `H5Dread` and `H5Dwrite`. */
enum { DATASET, MEMORY_TYPE, MEMORY_SPACE, FILE_SPACE };

/* Closes `type`. `H5Tdetect_class` takes a string of variable length for a string, and not for a sequence. */
static bool has_variable_length(const struct call *call, word type) {
  if (type < 0) return true;
  bool found = (int)ASK(H5Tdetect_class, type, H5T_VLEN) > 0 || (int)ASK(H5Tis_variable_str, type) > 0;
  int class = !found && (int)ASK(H5Tdetect_class, type, H5T_STRING) > 0 ? (int)ASK(H5Tget_class, type) : -1;
  if (class == H5T_ARRAY) found = has_variable_length(call, ASK(H5Tget_super, type));
  for (int member = class == H5T_COMPOUND ? (int)ASK(H5Tget_nmembers, type) : 0; !found && member > 0; member--)
    found = has_variable_length(call, ASK(H5Tget_member_type, type, member - 1));
  ASK(H5Tclose, type);
  return found;
}

/* Behind a connector such as the asynchronous one, a question may wait for the program's calls, or go to a server. */
static bool is_native(const struct call *call, word object) {
  bool answer = true;
  ASK(H5VLobject_is_native, object, (word)&answer);
  return answer;
}

struct storage ask_storage(const struct call *call, word dataset, bool was_just_opened, uint64_t chunk[MAX_RANK]) {
  struct storage storage = {0};
  word type = is_native(call, dataset) ? ASK(H5Dget_type, dataset) : -1;
  if (type < 0) return storage;
  storage.element_bytes = ASK(H5Tget_size, type);
  storage.has_variable_length = has_variable_length(call, type);
  /* The properties include the fill value, which HDF5 reads from the file if its length varies. */
  word properties = was_just_opened && !storage.has_variable_length ? ASK(H5Dget_create_plist, dataset) : -1;
  if (properties < 0) return storage;
  int layout = (int)ASK(H5Pget_layout, properties);
  storage.has_stable_extent = layout >= 0 && layout != H5D_VIRTUAL;
  if (layout == H5D_CHUNKED) {
    int rank = (int)ASK(H5Pget_chunk, properties, MAX_RANK, (word)chunk);
    storage.rank = rank > 0 && rank <= MAX_RANK ? rank : 0;
    storage.is_filtered = (int)ASK(H5Pget_nfilters, properties) > 0;
  }
  ASK(H5Pclose, properties);
  return storage;
}

char *ask_file_name(const struct call *call, word object) {
  word length = is_native(call, object) ? ASK(H5Fget_name, object) : 0;
  char *name = length > 0 ? calloc(length + 1, 1) : NULL;
  if (name) ASK(H5Fget_name, object, (word)name, length + 1);
  return name;
}

static int64_t ask_elements(const struct call *call, const struct storage *storage) {
  const word *arguments = call->arguments;
  if (arguments[FILE_SPACE] >= FIRST_SPACE) return ASK(H5Sget_select_npoints, arguments[FILE_SPACE]);
  if (arguments[MEMORY_SPACE] >= FIRST_SPACE) return ASK(H5Sget_select_npoints, arguments[MEMORY_SPACE]);
  if (arguments[FILE_SPACE] != H5S_ALL || !storage->has_stable_extent) return -1;
  word whole = ASK(H5Dget_space, arguments[DATASET]);
  if (whole < 0) return -1;
  int64_t elements = ASK(H5Sget_select_npoints, whole);
  ASK(H5Sclose, whole);
  return elements;
}

int64_t ask_bytes(const struct call *call, const struct storage *storage) {
  int64_t elements = storage->has_variable_length ? -1 : ask_elements(call, storage), bytes;
  if (elements < 0) return -1;
  int64_t size = ASK(H5Tget_size, call->arguments[MEMORY_TYPE]);
  return size < 0 || __builtin_mul_overflow(size, elements, &bytes) ? -1 : bytes;
}

bool ask_slice(const struct call *call, int rank, const uint64_t chunk[], struct slice *slice) {
  word space = call->arguments[FILE_SPACE];
  int64_t selected = space >= FIRST_SPACE ? ASK(H5Sget_select_npoints, space) : 0;
  if (selected <= 0 || (int)ASK(H5Sget_simple_extent_dims, space, (word)slice->extent) != rank) return false;
  uint64_t first[MAX_RANK] = {0}, last[MAX_RANK] = {0};
  if ((int)ASK(H5Sget_select_bounds, space, (word)first, (word)last) < 0) return false;
  slice->elements = slice->touched_chunks = slice->touched_elements = 1;
  for (int axis = 0; axis < rank; axis++) {
    uint64_t size = chunk[axis], extent = slice->extent[axis];
    if (size == 0 || last[axis] >= extent) return false;
    uint64_t start = first[axis] / size * size, last_start = last[axis] / size * size;
    uint64_t end = extent - last_start < size ? extent : last_start + size;
    slice->shape[axis] = last[axis] - first[axis] + 1;
    slice->touched_chunks *= (last_start - start) / size + 1;
    slice->elements *= slice->shape[axis];
    /* The other two products are no larger. */
    if (__builtin_mul_overflow(slice->touched_elements, end - start, &slice->touched_elements)) return false;
  }
  return slice->elements == (uint64_t)selected;
}
