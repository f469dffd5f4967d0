/* `syscall`, and the ways round libc that the probe cannot follow but can name. */
#include <aio.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include "hook.h"
#include "symbols.h"
#include "unseen.h"

/* glibc 2.28 knows none of these. They are the same on every processor. */
enum { IO_URING_SETUP = 425, CLONE3 = 435, CLOSE_RANGE = 436, OPENAT2 = 437, FACCESSAT2 = 439 };
enum { URING_FLAGS_WORD = 2, URING_POLLING_THREAD = 2 };

static word unseen_if(bool condition, uint32_t reason, const struct call *call) {
  if (condition && is_on()) report_unseen(reason);
  return perform(call);
}

static word on_uring_setup(const struct call *call, const uint32_t *parameters) {
  word result = perform(call);
  if (result < 0 || !is_on()) return result;
  /* libuv has a ring for its sockets. Only the one with a polling thread is for files. */
  if (parameters[URING_FLAGS_WORD] & URING_POLLING_THREAD || !find_symbol("uv_loop_init"))
    report_unseen(UNSEEN_BY_IO_URING);
  return result;
}

static word on_aio(const struct call *call, const struct aiocb *request) {
  struct descriptor temporary;
  return unseen_if(watched(request->aio_fildes, &temporary), UNSEEN_BY_AIO, call);
}

/* A filter may kill the program for a system call of the probe's. Without a program, it is only a question. */
static word on_seccomp(const struct call *call, bool restricts) {
  if (restricts) enter_sandbox();
  return perform(call);
}

static word on_prctl(const struct call *call, int option, word mode, word program) {
  return on_seccomp(call, option == PR_SET_SECCOMP && (mode == SECCOMP_MODE_STRICT || program));
}

static word on_openat2(const struct call *call, int directory, word path, const uint64_t *how) {
  uint64_t began = is_on() ? now() : 0;
  word result = perform(call);
  int flags = result < 0 ? 0 : (int)*how;
  if (began) record_open(began, OP_OPEN, directory, (const char *)path, flags, (int)bytes_or_error(result));
  return result;
}

EXPORTED_AS(syscall, word number, word a, word b, word c, word d, word e, word f) {
  const struct call *call = &(struct call){NEXT(syscall), number, a, b, c, d, e, f};
  switch ((int)number) {
  case SYS_read: return on_data(call, OP_READ, a, AT_POSITION, c);
  case SYS_write: return on_data(call, OP_WRITE, a, AT_POSITION, c);
  case SYS_readv: return on_data(call, OP_READ, a, AT_POSITION, 0);
  case SYS_writev: return on_data(call, OP_WRITE, a, AT_POSITION, 0);
  case SYS_pread64: return on_data(call, OP_READ, a, d, c);
  case SYS_pwrite64: return on_data(call, OP_WRITE, a, d, c);
  case SYS_preadv:
  case SYS_preadv2: return on_data(call, OP_READ, a, d, 0);
  case SYS_pwritev:
  case SYS_pwritev2: return on_data(call, OP_WRITE, a, d, 0);
  case SYS_sendfile: return on_copy(call, b, (int64_t *)c, a, NULL, false);
  case SYS_copy_file_range: return on_copy(call, a, (int64_t *)b, c, (int64_t *)d, true);
  case SYS_lseek: return on_seek(call, a, c);
  case SYS_openat: return on_open(call, a, b, c);
  case OPENAT2: return on_openat2(call, a, b, (uint64_t *)c);
  case SYS_close: return on_close(call, OP_RELEASE, a);
  case CLOSE_RANGE: return on_close_range(call, a, b, c);
  case SYS_dup:
  case SYS_dup3: return on_duplicate(call, a);
  case SYS_fsync:
  case SYS_fdatasync: return on_descriptor(call, OP_FSYNC, a);
  case SYS_getdents64: return on_descriptor(call, OP_READDIR, a);
  case SYS_statx:
  case SYS_newfstatat: return on_path(call, OP_GETATTR, a, b);
  case FACCESSAT2: return on_path(call, OP_ACCESS, a, b);
  case SYS_renameat2: return on_rename(call, a, b, c, d, e);
#ifdef __x86_64__
  case SYS_open: return on_open(call, AT_FDCWD, a, b);
  case SYS_dup2: return on_duplicate(call, a);
  case SYS_fork:
#endif
  case SYS_clone:
  case CLONE3: return on_clone(call, 0);
  case SYS_seccomp: return on_seccomp(call, (int)a == SECCOMP_SET_MODE_FILTER ? c != 0 : !(int)a && !(int)b);
  case SYS_prctl: return on_prctl(call, a, b, c);
  case SYS_io_submit: return unseen_if(true, UNSEEN_BY_AIO, call);
  case IO_URING_SETUP: return on_uring_setup(call, (uint32_t *)b);
  default: return perform(call);
  }
}

HOOK(prctl, on_prctl(call, a, b, c))
HOOK_WITH_64(aio_read, on_aio(call, (struct aiocb *)a))
HOOK_WITH_64(aio_write, on_aio(call, (struct aiocb *)a))
HOOK_WITH_64(lio_listio, unseen_if(true, UNSEEN_BY_AIO, call))

static word no_library(void) { return -ENOSYS; }

/* These libraries make their own system calls. They may be closed and opened again, so each call looks for them. */
#define HOOK_LIBRARY(symbol, name, reason)                                                                   \
  EXPORTED_AS(symbol, word a, word b, word c, word d, word e) {                                              \
    void *next = find_next_symbol(#name);                                                                    \
    return unseen_if(next, reason, &(struct call){next ? next : (void *)no_library, a, b, c, d, e, .g = 0}); \
  }

HOOK_LIBRARY(io_uring_queue_init, io_uring_queue_init, UNSEEN_BY_IO_URING)
HOOK_LIBRARY(io_uring_queue_init_params, io_uring_queue_init_params, UNSEEN_BY_IO_URING)
HOOK_LIBRARY(io_uring_queue_init_mem, io_uring_queue_init_mem, UNSEEN_BY_IO_URING)

/* Programs have an `io_setup` of their own too, so this is only for a caller that asks for libaio's by its version. */
HOOK_LIBRARY(iofs_io_setup, io_setup, UNSEEN_BY_AIO)
HOOK_LIBRARY(io_queue_init, io_queue_init, UNSEEN_BY_AIO)
__asm__(".symver iofs_io_setup, io_setup@LIBAIO_0.4");
