/* Calls after which the probe misses I/O. It reports the process as unseen. */
#include <aio.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include "hook.h"
#include "symbols.h"
#include "unseen.h"

enum { URING_FLAGS_WORD = 2, URING_POLLING_THREAD = 2 };

word on_unseen(const struct call *call, uint32_t reason) {
  if (is_on()) report_unseen(reason);
  return perform(call);
}

word on_uring_setup(const struct call *call, const uint32_t *parameters) {
  word result = perform(call);
  if (result < 0 || !is_on()) return result;
  /* libuv has a ring for its sockets. Only the one with a polling thread is for files. */
  if (parameters[URING_FLAGS_WORD] & URING_POLLING_THREAD || !find_symbol("uv_loop_init"))
    report_unseen(UNSEEN_BY_IO_URING);
  return result;
}

word on_aio(const struct call *call, const struct aiocb *request) {
  struct descriptor temporary;
  return watched(request->aio_fildes, &temporary) ? on_unseen(call, UNSEEN_BY_AIO) : perform(call);
}

word on_set_user(const struct call *call) {
  word result = perform(call);
  if ((int)result == 0) leave_if_other_user();
  return result;
}

/* A seccomp filter may kill the program for a system call of the probe's. With no filter, a call only tests for
 * support. */
word on_prctl(const struct call *call, int option, word mode, word filter) {
  if (option == PR_SET_SECCOMP && (mode == SECCOMP_MODE_STRICT || filter)) enter_sandbox();
  return perform(call);
}

word on_seccomp(const struct call *call, int operation, int flags, word filter) {
  if (operation == SECCOMP_SET_MODE_FILTER ? filter != 0 : operation == SECCOMP_SET_MODE_STRICT && !flags)
    enter_sandbox();
  return perform(call);
}
