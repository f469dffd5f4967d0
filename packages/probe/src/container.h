/* The probe inside a container that `apptainer.c` has prepared. */
#pragma once
#include "process.h"

/* Its value is the pid of the `apptainer` process, a colon, and that process's pid namespace. */
#define CONTAINER_VARIABLE "IOFS_CONTAINER="

struct container {
  /* 0 outside a container. */
  uint64_t launcher_pid, launcher_namespace;
  /* The container's mounts, or NULL. */
  const struct mount *mounts;
};

extern struct container container;

/* Called once, as the probe starts in a program. */
void find_container(void);
/* Whether this is the process that the container was started for. */
bool is_first_in_container(void);
/*
 * Copies a path to `text`, and after it a NUL and the mount that holds it, from which the agent learns the path on the
 * host. Returns the length of all that, or 0 if it has no mount or is longer than `room`.
 */
size_t with_mount(const char *path, size_t length, char *text, size_t room);
/* Whether a directory of the host has been bound over this path in /usr or /var, which is then no system file. */
bool is_bound_data(const char *path);
