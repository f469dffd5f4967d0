#include "pid_namespace.h"
#include <fcntl.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include "container.h"

/* A thread's id is its process's, moved by less than 2^22. These bounds keep that above every pid and within an int. */
enum { FIRST_MADE_UP_ID = 1 << 23, MADE_UP_IDS = 1 << 30 };
/* Fields of /proc/PID/stat, as proc(5) numbers them. */
enum { COMMAND_FIELD = 2, PARENT_FIELD = 4, START_FIELD = 22, STAT_BYTES = 512 };

static uint32_t inode_of(const char *path) {
  struct stat status = {0};
  return KERNEL(SYS_newfstatat, AT_FDCWD, path, &status, 0) < 0 ? UNKNOWN_NAMESPACE : status.st_ino;
}

uint32_t find_pid_namespace(void) {
  struct shmid_ds status = {0};
  /* The kernel gives the segment's creator, the agent, as 0 to a namespace that cannot see it. That needs no /proc. */
  bool is_known = KERNEL(SYS_shmctl, probe.control_id, IPC_STAT, &status) == 0;
  bool is_agents = is_known ? status.shm_cpid != 0 : inode_of("/proc/self/ns/pid") == probe.control->pid_namespace;
  return is_agents ? AGENT_NAMESPACE : inode_of("/proc/self/ns/pid");
}

bool has_namespace_for_children(void) {
  return inode_of("/proc/thread-self/ns/pid_for_children") != inode_of("/proc/thread-self/ns/pid");
}

/* Reads the start of a file of /proc, and returns its length. */
static word read_start(const char *path, char text[STAT_BYTES]) {
  int fd = KERNEL(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return 0;
  word length = KERNEL(SYS_read, fd, text, STAT_BYTES - 1);
  KERNEL(SYS_close, fd);
  return length < 0 ? 0 : length;
}

int pid_of_pidfd(int fd) {
  char path[sizeof "/proc/thread-self/fdinfo/4294967295"] = "", text[STAT_BYTES] = "";
  read_start(prepend_number(&path[sizeof path - 1], fd, "/proc/thread-self/fdinfo/"), text);
  const char *digits = NULL;
  int pid = 0;
  for (const char *at = text; *at && !digits; at++) digits = after(at, "\nPid:\t");
  for (; digits && *digits >= '0' && *digits <= '9'; digits++) pid = pid * 10 + (*digits - '0');
  return pid;
}

struct origin {
  /* The parent's pid as this /proc numbers it, which may belong to an outer namespace. */
  uint64_t parent, start_ticks;
};

static struct origin read_origin(const char *path) {
  char text[STAT_BYTES] = "";
  struct origin origin = {0};
  word length = read_start(path, text), at = length;
  while (at > 0 && text[at - 1] != ')') at--;
  for (int field = COMMAND_FIELD; at < length; at++) {
    if (text[at] == ' ') field++;
    else if (field == PARENT_FIELD) origin.parent = origin.parent * 10 + (text[at] - '0');
    else if (field == START_FIELD) origin.start_ticks = origin.start_ticks * 10 + (text[at] - '0');
  }
  return origin;
}

/* `exec` changes none of the three. The start time is needed since a dead namespace's inode is soon used again. */
static int32_t made_up_id(uint32_t pid_namespace, uint32_t pid, uint64_t start_ticks) {
  uint64_t hash = ((uint64_t)pid_namespace << 32 | pid) * 0x9e3779b97f4a7c15;
  hash = (hash ^ hash >> 29 ^ start_ticks) * 0x9e3779b97f4a7c15;
  return FIRST_MADE_UP_ID + (int32_t)((hash >> 32) % MADE_UP_IDS);
}

struct process_ids find_process_ids(uint32_t pid_namespace) {
  struct process_ids pids = {KERNEL(SYS_getpid), KERNEL(SYS_getppid)};
  if (pid_namespace == AGENT_NAMESPACE) return pids;
  struct origin own = read_origin("/proc/self/stat");
  if (!own.start_ticks) return (struct process_ids){made_up_id(pid_namespace, pids.own, probe.process->signature), 0};
  if (container.launcher_namespace == AGENT_NAMESPACE && is_first_in_container())
    return (struct process_ids){made_up_id(pid_namespace, pids.own, own.start_ticks), (int32_t)container.launcher_pid};
  char path[sizeof "/proc/4294967295/stat"], *start = path + sizeof path - sizeof "/stat";
  memcpy(start, "/stat", sizeof "/stat");
  start = prepend_number(start, own.parent, "/proc/");
  return (struct process_ids){made_up_id(pid_namespace, pids.own, own.start_ticks),
                              pids.parent ? made_up_id(pid_namespace, pids.parent, read_origin(start).start_ticks) : 0};
}
