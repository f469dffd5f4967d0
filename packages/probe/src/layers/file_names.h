/* From the name that a program gives to a library, to the path of the file. */
#pragma once
#include <stdbool.h>

/*
 * The absolute path, from `malloc`, or NULL. Call it when the file has just been opened: the program may change its
 * directory later. It drops a prefix such as `lustre:`, with which ROMIO, and HDF5 above it, name a filesystem.
 */
char *path_of_opened(const char *name);

/* False only if there is surely nothing at `path`. The look is not counted as the program's. */
bool may_exist(const char *path);
