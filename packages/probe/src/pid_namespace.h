/*
 * Processes in pid namespaces of their own, as in containers, share pids: the first of each is 1. The probe cannot
 * learn the pid that the agent knows them by, so it gives each an id that is above every real pid.
 */
#pragma once
#include "process.h"

/* AGENT_NAMESPACE, UNKNOWN_NAMESPACE if it is another and there is no /proc, or else the inode of the namespace. */
uint32_t find_pid_namespace(void);
/* Whether this process starts its children in another namespace than its own, as after `unshare`. */
bool has_namespace_for_children(void);

/* The pid behind a pidfd, or 0 if /proc does not tell. */
int pid_of_pidfd(int fd);

struct process_ids {
  int32_t own, parent;
};

/* The ids of this process and its parent in records: their pids, if `pid_namespace` is the agent's. */
struct process_ids find_process_ids(uint32_t pid_namespace);
