/* What libiofs.so offers to the wrappers of MPI-IO and HDF5, which are in a library of their own. */
#pragma once
#include "layout.h"

/* 0 if the probe is off. */
__attribute__((visibility("default"))) uint64_t iofs_layer_begin(void);
/* `operation` is a LAYER_ constant. `path` may be relative, and `dataset` NULL. */
__attribute__((visibility("default"))) void iofs_layer_end(uint64_t began, uint32_t operation, const char *path,
                                                           const char *dataset, int64_t result, uint64_t offset);
/* `find_symbol`. */
__attribute__((visibility("default"))) void *iofs_find_symbol(const char *name);
