/* A process tells of its start and its exit, since a short one is gone before the agent can look at /proc. */
#include <sys/resource.h>
#include "hook.h"

static double in_seconds(struct timeval time) { return (double)time.tv_sec + (double)time.tv_usec * 1e-6; }

/* No call gives a thread's waits for a core. The descriptor can disturb nothing any more, since the process is ending.
 */
static void read_scheduler_times(struct exit_times *times) {
  char text[64] = "";
  uint64_t running, queued;
  word fd = KERNEL(SYS_openat, AT_FDCWD, "/proc/self/schedstat", O_RDONLY | O_CLOEXEC);
  if (fd < 0) return;
  KERNEL(SYS_read, fd, text, sizeof text - 2);
  KERNEL(SYS_close, fd);
  read_number(read_number(text, &running) + 1, &queued);
  times->running_seconds = (double)running * 1e-9;
  times->queued_seconds = (double)queued * 1e-9;
}

__attribute__((destructor)) static void record_exit(void) {
  struct rusage usage = {0};
  if (!is_on() || thread.is_vfork_child) return;
  KERNEL(SYS_getrusage, RUSAGE_SELF, &usage);
  struct exit_times times = {(double)now() * 1e-6, in_seconds(usage.ru_utime), in_seconds(usage.ru_stime), 0, 0};
  read_scheduler_times(&times);
  record_life(&times);
}

__attribute__((constructor)) static void record_start(void) {
  if (is_on()) record_life(NULL);
}

word on_exit_now(const struct call *call) {
  record_exit();
  return perform(call);
}
