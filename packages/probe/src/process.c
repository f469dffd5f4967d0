#include "process.h"

#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <unistd.h>
#include "container.h"
#include "descriptors.h"
#include "environment.h"
#include "pid_namespace.h"
#include "skipped_programs.h"
#include "streams.h"
#include "symbols.h"
#include "unseen.h"
#include "writer_slot.h"

static struct process not_started;
static _Atomic bool start_tried;

struct probe probe = {.process = &not_started};
_Thread_local struct thread thread __attribute__((tls_model("initial-exec")));

const char *read_number(const char *text, uint64_t *number) {
  for (*number = 0; *text >= '0' && *text <= '9'; text++) *number = *number * 10 + (*text - '0');
  return *text == ':' ? text + 1 : text;
}

/* The kernel lets root attach any segment, and anybody one whose maker has opened it to all. A process that has entered
 * a user namespace has another uid than it started with, and only then is the kernel asked. */
static bool is_own(const struct ipc_perm *rights) {
  if (rights->uid != rights->cuid || rights->mode & 077) return false;
  return rights->cuid == getauxval(AT_UID) || rights->cuid == (uid_t)KERNEL(SYS_getuid);
}

word check_segment(int id, size_t size) {
  struct shmid_ds status = {0};
  word result = KERNEL(SYS_shmctl, id, IPC_STAT, &status);
  if (result < 0) return result;
  /* On another node, in another namespace, or after the agent has gone, the id may be that of anything. */
  if (status.shm_segsz != size || !(status.shm_perm.mode & SHM_DEST)) return -EINVAL;
  return is_own(&status.shm_perm) ? 0 : -EACCES;
}

word attach_segment(int id, size_t size) {
  word error = check_segment(id, size);
  return error ? error : KERNEL(SYS_shmat, id, 0, 0);
}

uint32_t reason_for_segment_error(word error) {
  /* No such segment: the process has an IPC namespace of its own. */
  if (error == -EINVAL) return UNSEEN_BY_CONTAINER;
  if (error == -EACCES) return UNSEEN_BY_SETUID;
  return error == -EPERM || error == -ENOSYS ? UNSEEN_BY_SANDBOX : UNSEEN_BY_NO_RING;
}

/* Reads a standing agent's link, whose path ends at a colon. Returns false if it names no agent of this layout. */
static bool read_link(const char *start, const char **rest, uint64_t *id, uint64_t *token) {
  char path[LINK_BYTES], target[64] = "";
  size_t length = 0;
  while (start[length] && start[length] != ':') length++;
  *rest = start + length + (start[length] == ':');
  if (length >= sizeof path) return false;
  memcpy(path, start, length);
  path[length] = 0;
  if (KERNEL(SYS_readlinkat, AT_FDCWD, path, target, sizeof target - 1) < 0) return false;
  uint64_t digest;
  read_number(read_number(read_number(target, id), token), &digest);
  return digest == LAYOUT_DIGEST;
}

struct control *attach_control(const char *value, int *id, const char **libraries) {
  uint64_t number, token;
  const char *link = after(value, STANDING_MARK);
  if (!link) *libraries = read_number(read_number(value, &number), &token);
  else if (!read_link(link, libraries, &number, &token)) return NULL;
  struct control *control = (struct control *)attach_segment(*id = (int)number, sizeof *control);
  if ((word)control < 0) return NULL;
  if (control->token == token) return control;
  KERNEL(SYS_shmdt, control);
  return NULL;
}

/* The control goes first, so that a thread which is still recording can publish nothing more. */
static void leave_agent(void) {
  probe.has_left = true;
  probe.process->on = false;
  cover(probe.control, sizeof *probe.control);
  cover_rings();
}

bool leave_if_ended(void) {
  if (probe.is_standing && !probe.has_left && !thread.is_vfork_child && PEEK(probe.control->ended)) leave_agent();
  return probe.has_left;
}

/* A vfork child has its parent's memory, and loses it at its `exec`. */
void leave_if_other_user(void) {
  if (!probe.is_standing || !is_on() || thread.is_vfork_child) return;
  struct shmid_ds status = {0};
  bool is_known = KERNEL(SYS_shmctl, probe.control_id, IPC_STAT, &status) == 0;
  if (is_known && status.shm_perm.cuid == (uid_t)KERNEL(SYS_getuid)) return;
  report_unseen(UNSEEN_BY_SETUID);
  leave_agent();
}

/* Copies the variables that the probe needs, since a program may change its environment at any time. */
static void read_environment(void) {
  static const char *const names[] = {IDENTITY_VARIABLES};
  for (char **entry = environ; *entry; entry++) {
    if (after(*entry, PROBE_VARIABLE "=") && !*probe.variable && strlen(*entry) < sizeof probe.variable)
      memcpy(probe.variable, *entry, strlen(*entry));
    for (size_t index = 0; index < LENGTH_OF(names); index++) {
      size_t size = after(*entry, names[index]) ? strlen(*entry) + 1 : 0;
      if (size == 0 || probe.identity_length + size > IDENTITY_BYTES) continue;
      memcpy(probe.identity + probe.identity_length, *entry, size);
      probe.identity_length += size;
    }
  }
}

static void start(void) {
  /* A setuid program has its environment from another user. Only /etc/ld.so.preload can bring the probe into one. */
  if (!is_preloaded() || getauxval(AT_SECURE)) return;
  read_environment();
  const char *value = after(probe.variable, PROBE_VARIABLE "=");
  probe.is_standing = value && after(value, STANDING_MARK);
  struct control *control = value && *value ? attach_control(value, &probe.control_id, &probe.libraries) : NULL;
  if (probe.libraries) name_libraries_plainly();
  struct process *process = control ? private_memory(sizeof *process) : NULL;
  if (!process) return;
  KERNEL(SYS_madvise, process, sizeof *process, MADV_WIPEONFORK);
  KERNEL(SYS_madvise, control, sizeof *control, MADV_DONTDUMP);
  KERNEL(SYS_prctl, PR_GET_NAME, probe.command);
  /* libc's own: libfaketime and its like must not move our clock. */
  probe.read_clock = find_libc_symbol("clock_gettime");
  probe.process = process;
  find_container();
  atomic_thread_fence(memory_order_release);
  probe.control = control;
  report_arrival();
  process->pid = KERNEL(SYS_getpid);
  if (!leave_skipped_program() && !watch_streams()) report_unseen(UNSEEN_BY_STDIO);
}

/* At the first call of a program, or of a forked child. Doing it twice does no harm. */
static void set_up_process(struct process *process) {
  int32_t none = 0;
  process->pid = KERNEL(SYS_getpid);
  process->started = now();
  atomic_compare_exchange_strong(&process->signature, &none, (int32_t)(process->started >> 4 | 1));
  process->pid_namespace = find_pid_namespace();
  process->id = process->pid_namespace == AGENT_NAMESPACE ? process->pid : find_process_ids(process->pid_namespace).own;
  share_descriptors();
  /* `daemon` and `forkpty` replace the standard descriptors where no hook sees it. */
  forget_descriptors(0, 2);
  process->on = true;
}

COLD bool check_is_on(void) {
  /* Before libc's own constructor there is no environment yet. */
  if (environ && !PEEK(start_tried) && !atomic_exchange(&start_tried, true)) start();
  if (!probe.control || probe.sandboxed || probe.has_left) return false;
  if (!probe.process->on) set_up_process(probe.process);
  if (thread.sharing == ALONE) return true;
  thread.is_vfork_child = KERNEL(SYS_getpid) != probe.process->pid;
  /* A call by the parent ends the sharing only once the child has made one. Before that, it may come from a signal
   * handler that runs just ahead of the `vfork`. */
  if (thread.is_vfork_child && thread.sharing == VFORK_CALLED) thread.sharing = VFORK_CHILD_SEEN;
  if (!thread.is_vfork_child && thread.sharing == VFORK_CHILD_SEEN) {
    thread.sharing = ALONE;
    unmap(&thread.left_by_child);
  }
  return true;
}

void enter_sandbox(void) {
  if (!is_on()) return;
  report_unseen(UNSEEN_BY_SANDBOX);
  if (thread.is_vfork_child) return;
  probe.sandboxed = true;
  probe.process->on = false;
  /* Inside the sandbox the probe could learn neither of a change of user nor of the agent's end. */
  if (probe.is_standing) leave_agent();
}

/* For a kernel that lacks MADV_WIPEONFORK. */
static void wipe_process(void) {
  if (probe.process->pid) memset(probe.process, 0, sizeof *probe.process);
}

__attribute__((constructor)) static void construct(void) {
  typedef void (*handler)(void);
  if (!is_on()) return;
  /* This is what `pthread_atfork` calls. Importing it would keep a musl program from starting. */
  int (*register_atfork)(handler, handler, handler, void *library) = find_libc_symbol("__register_atfork");
  if (register_atfork) register_atfork(share_descriptors, share_descriptors, wipe_process, NULL);
}

/* AddressSanitizer would refuse to start behind a preloaded library. */
EXPORT const char *__asan_default_options(void) { return "verify_asan_link_order=0"; }
