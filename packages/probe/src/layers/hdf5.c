/*
 * HDF5's dataset reads and writes. Names come from the calls that open files, groups and datasets, since `H5Iget_name`
 * searches the whole file for an object that was opened by reference or has been unlinked.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include "file_names.h"
#include "handles.h"
#include "hdf5_questions.h"

enum { H5I_FILE = 1, H5I_GROUP = 2, H5I_DATASET = 5 };
/* A detail travels as a double. */
static const int64_t MAX_EXACT_DOUBLE = INT64_C(1) << 52;

/* A file, a group or a dataset. Its texts lie in the same block, after `chunk`. */
struct object {
  struct handle handle;
  /* What its file was opened by, and the path that this meant. The path is empty for a file that is only in memory. */
  const char *file_name, *path;
  /* Its place in the file, which is `/` for the file itself. Empty if that is not known. */
  const char *name;
  struct storage storage;
  uint64_t chunk[];
};

static struct handle_table objects;
static THREAD_LOCAL uintptr_t outer_frame;
/* The group that this thread is iterating over, or 0. Its callback gets another identifier for that group. */
static THREAD_LOCAL word iterated_group;

/* What tells the caller's copy of HDF5 from others. NULL before HDF5 1.10, whose 32-bit identifiers are reused. */
static function library_of(const struct call *call) {
  unsigned major = 0, minor = 0, release = 0;
  if (iofs_layer_clock()) ASK(H5get_libversion, (word)&major, (word)&minor, (word)&release);
  return major * 100 + minor >= 110 ? find_next(call, "H5get_libversion") : NULL;
}

static char *put_text(char **end, const char *text) {
  char *copy = *end;
  *end = stpcpy(copy, text) + 1;
  return copy;
}

/* Adds a copy of `draft` to the table, and returns it for `release_handle`. */
static struct object *remember(const struct object *draft, const uint64_t *chunk) {
  size_t chunk_bytes = draft->storage.rank * sizeof *chunk;
  size_t text_bytes = strlen(draft->file_name) + strlen(draft->path) + strlen(draft->name) + 3;
  struct object *object = malloc(sizeof *object + chunk_bytes + text_bytes);
  if (!object) return NULL;
  *object = *draft;
  if (chunk) memcpy(object->chunk, chunk, chunk_bytes);
  char *end = (char *)object->chunk + chunk_bytes;
  object->file_name = put_text(&end, draft->file_name);
  object->path = put_text(&end, draft->path);
  object->name = put_text(&end, draft->name);
  add_handle(&objects, &object->handle);
  return object;
}

/* `parent` is NULL if it is not known. A dataset can lie in another file than its parent, behind an external link. */
static struct object *remember_dataset(const struct call *call, struct object draft, const struct object *parent,
                                       bool was_just_opened) {
  char *file_name = ask_file_name(call, draft.handle.id);
  if (!file_name && !parent) return NULL;
  bool is_in_parents_file = parent && (!file_name || same_text(file_name, parent->file_name));
  char *path = is_in_parents_file ? NULL : path_of_opened(file_name);
  uint64_t chunk[MAX_RANK] = {0};
  draft.file_name = is_in_parents_file ? parent->file_name : file_name;
  draft.path = is_in_parents_file ? parent->path : path;
  draft.storage = ask_storage(call, draft.handle.id, was_just_opened, chunk);
  struct object *dataset = draft.path ? remember(&draft, chunk) : NULL;
  free(path);
  free(file_name);
  return dataset;
}

static word open_file(const struct call *call, const char *name) {
  word id = pass_on(call);
  int saved_errno = errno;
  function library = id > UINT32_MAX ? library_of(call) : NULL;
  char *path = library ? path_of_opened(name) : NULL;
  if (path) {
    /* The core driver and h5py's file objects name no file. The family driver names a pattern, such as `part%d.h5`. */
    bool is_stored = strchr(name, '%') ? name[0] != '<' : may_exist(path);
    release_handle(remember(&(struct object){{id, library, 0}, name, is_stored ? path : "", .name = "/"}, NULL));
  }
  free(path);
  errno = saved_errno;
  return id;
}

/* The place in the file of `name`, which is relative to the group `location`. From `malloc`, or NULL. */
static char *place_of(const struct call *call, word location, const struct object *parent, const char *name) {
  if (name[0] == '/') return strdup(name);
  if (after(name, "./")) name += 2;
  const char *base = parent ? parent->name : (int)ASK(H5Iget_type, location) == H5I_FILE ? "/" : "";
  if (!base[0] || same_text(name, ".")) return strdup(base);
  char *place;
  return asprintf(&place, "%s/%s", same_text(base, "/") ? "" : base, name) < 0 ? NULL : place;
}

/* Opens or creates a group or a dataset. `name` is NULL where the call gives none. */
static word open_object(const struct call *call, word location, const char *name) {
  word id = pass_on(call);
  int saved_errno = errno;
  function library = id > UINT32_MAX ? library_of(call) : NULL;
  int type = library ? (int)ASK(H5Iget_type, id) : 0;
  if (type == H5I_GROUP || type == H5I_DATASET) {
    struct object *parent = find_handle(&objects, library, location);
    if (!parent && iterated_group) parent = find_handle(&objects, library, iterated_group);
    char *place = name ? place_of(call, location, parent, name) : NULL;
    struct object draft = {
        {id, library, 0}, parent ? parent->file_name : "", parent ? parent->path : "", .name = place ? place : ""};
    release_handle(type == H5I_DATASET ? remember_dataset(call, draft, parent, true) : remember(&draft, NULL));
    free(place);
    release_handle(parent);
  }
  errno = saved_errno;
  return id;
}

static char *put_numbers(char *at, const char *end, const uint64_t *numbers, int count) {
  for (int index = 0; index < count && at < end; index++)
    at += snprintf(at, end - at, "%" PRIu64 "%c", numbers[index], index + 1 < count ? ',' : ' ');
  return at;
}

/* Records a call on a chunked dataset, with the shapes before its name. `layer-rows.ts` reads them. */
static void record_chunked(const struct call *call, const struct object *dataset, struct layer_call timed) {
  const struct storage *storage = &dataset->storage;
  char text[1024], *end = text + sizeof text;
  char *at = put_numbers(put_numbers(text, end, &storage->element_bytes, 1), end, dataset->chunk, storage->rank);
  struct slice slice = {0};
  if (timed.result > 0 && ask_slice(call, storage->rank, dataset->chunk, &slice)) {
    at = put_numbers(put_numbers(at, end, slice.extent, storage->rank), end, slice.shape, storage->rank);
    at = put_numbers(at, end, &slice.touched_chunks, 1);
    int64_t touched;
    if (!__builtin_mul_overflow(slice.touched_elements, timed.result / slice.elements * DETAIL_UNIT, &touched))
      timed.detail |= touched <= MAX_EXACT_DOUBLE ? touched : 0;
  }
  if (at < end && snprintf(at, end - at, "\n%s", dataset->name) < end - at) {
    timed.dataset = text;
    timed.detail |= DETAIL_HAS_SHAPES;
  }
  if (storage->is_filtered) timed.detail |= DETAIL_FILTERED;
  iofs_layer_record(&timed);
}

static word transfer(const struct call *call, uint32_t operation, word id) {
  struct layer_call timed = {.operation = operation};
  word result = pass_on_timed(call, &outer_frame, &timed);
  if (!timed.began) return result;
  int saved_errno = errno;
  bool failed = (int)result < 0;
  function library = find_next(call, "H5get_libversion");
  struct object *dataset = find_handle(&objects, library, id);
  if (!dataset && !failed && library_of(call))
    dataset = remember_dataset(call, (struct object){{id, library, 0}, .name = ""}, NULL, false);
  if (dataset && dataset->path[0]) {
    int64_t bytes = failed ? 0 : ask_bytes(call, &dataset->storage);
    timed.path = dataset->path;
    timed.dataset = dataset->name[0] ? dataset->name : NULL;
    timed.result = failed ? -EIO : bytes < 0 ? 0 : bytes;
    timed.detail = bytes < 0 ? DETAIL_UNSIZED : 0;
    if (dataset->storage.rank > 0) record_chunked(call, dataset, timed);
    else iofs_layer_record(&timed);
  }
  release_handle(dataset);
  errno = saved_errno;
  return result;
}

/* netCDF opens its variables in the callback of such a call. */
static word iterate(const struct call *call, word group) {
  word outer_group = iterated_group;
  iterated_group = group;
  word result = pass_on(call);
  iterated_group = outer_group;
  return result;
}

/* HDF5 numbers its identifiers anew after `H5close`. */
static word close_library(const struct call *call) {
  remove_all_handles(&objects, find_next(call, "H5get_libversion"));
  return pass_on(call);
}

WRAP(H5Dread, transfer(call, LAYER_H5DREAD, a))
WRAP(H5Dwrite, transfer(call, LAYER_H5DWRITE, a))
WRAP(H5Fcreate, open_file(call, (const char *)a))
WRAP(H5Fopen, open_file(call, (const char *)a))
WRAP(H5Dcreate2, open_object(call, a, (const char *)b))
WRAP(H5Dcreate_anon, open_object(call, a, NULL))
WRAP(H5Dopen2, open_object(call, a, (const char *)b))
WRAP(H5Gcreate2, open_object(call, a, (const char *)b))
WRAP(H5Gopen2, open_object(call, a, (const char *)b))
WRAP(H5Oopen, open_object(call, a, (const char *)b))
WRAP(H5close, close_library(call))

/* HDF5 1.12 split each of these in two. */
#define ITERATION(name)                    \
  WRAP_OPTIONAL(name, iterate(call, a))    \
  WRAP_OPTIONAL(name##1, iterate(call, a)) \
  WRAP_OPTIONAL(name##2, iterate(call, a))
ITERATION(H5Literate)
ITERATION(H5Lvisit)

/* The functions of HDF5 1.6, which a build of the library can leave out. */
WRAP_OPTIONAL(H5Dcreate1, open_object(call, a, (const char *)b))
WRAP_OPTIONAL(H5Dopen1, open_object(call, a, (const char *)b))
WRAP_OPTIONAL(H5Gcreate1, open_object(call, a, (const char *)b))
WRAP_OPTIONAL(H5Gopen1, open_object(call, a, (const char *)b))
