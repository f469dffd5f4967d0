#include "file_names.h"
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include "system.h"

bool may_exist(const char *path) { return KERNEL(SYS_faccessat, AT_FDCWD, path, F_OK) != -ENOENT; }

/* Whether the part before a colon is a prefix depends on the MPI and its version, so the filesystem is asked. */
static const char *without_prefix(const char *name) {
  const char *colon = strchr(name, ':');
  return colon && !may_exist(name) ? colon + 1 : name;
}

char *path_of_opened(const char *name) {
  const char *path = without_prefix(name);
  char *directory = path[0] == '/' ? NULL : getcwd(NULL, 0), *whole = NULL;
  if (!directory) return strdup(path);
  if (asprintf(&whole, "%s/%s", directory, path) < 0) whole = NULL;
  free(directory);
  return whole;
}
