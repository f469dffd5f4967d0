/* What libiofs.so offers to the wrappers of I/O libraries, which are in libiofs-layers.so. */
#pragma once
#include "layout.h"

_Static_assert(KIND_LAYER + LAYER_COUNT <= KIND_MAPPING, "the layers have more functions than KINDS has room for");

/* A call into an I/O library that has returned. */
struct layer_call {
  /* A LAYER_ constant. */
  uint32_t operation;
  /* From `iofs_layer_clock`, right before and after the call: the wrapper's own questions must not count as its time.
   */
  uint64_t began, ended;
  /* The path may be relative. The dataset may be NULL. */
  const char *path, *dataset;
  /* Bytes, or minus errno. */
  int64_t result;
  /* See `DETAIL` in layer-operations.ts. It travels in the event's `offset`. */
  int64_t detail;
};

/* Nanoseconds, or 0 if the probe is off in this process. */
__attribute__((visibility("default"))) uint64_t iofs_layer_clock(void);
__attribute__((visibility("default"))) void iofs_layer_record(const struct layer_call *);
/* The first definition of `name` in any loaded object but iofs's own, or NULL. */
__attribute__((visibility("default"))) void *iofs_find_symbol(const char *name);
