// Writes from places where taking a stack is hard. The argument names one, and a comment its line.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

enum { WRITES = 20000, PAGE = 4096 };
static int file;
static atomic_int finished;

__attribute__((noinline)) void put(void) {
  for (int i = 0; i < WRITES; i++)
    if (write(file, "row", 3) != 3) _exit(1); // put
}

// Between two pages that cannot be touched.
static stack_t guarded_stack(size_t bytes) {
  char *all = mmap(NULL, bytes + 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(all + PAGE, bytes, PROT_READ | PROT_WRITE);
  return (stack_t){.ss_sp = all + PAGE, .ss_size = bytes};
}

static void in_handler(int number) { put(), finished = number; }

static void signal_stack(void) {
  stack_t stack = guarded_stack(4 * PAGE);
  sigaltstack(&stack, NULL);
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = in_handler, .sa_flags = SA_ONSTACK}, NULL);
  raise(SIGUSR1);
}

static void coroutine(void) {
  ucontext_t outer, inner;
  getcontext(&inner);
  inner.uc_stack = guarded_stack(2 * PAGE);
  inner.uc_link = &outer;
  makecontext(&inner, put, 0);
  swapcontext(&outer, &inner);
}

// Its call frame information sends an unwinder to an address that is not mapped.
void lying(void);
__asm__(".text\nlying: .cfi_startproc\npush %rbp\nmovabs $0x7ffffffff000, %rbp\n.cfi_def_cfa %rbp, 16\n"
        "call put\npop %rbp\nret\n.cfi_endproc");

__attribute__((noinline)) static void realigned(int bytes) {
  _Alignas(128) volatile char fixed[128];
  volatile char variable[bytes];
  put();
  fixed[0] = variable[0] = 1;
}

static void *load_and_unload(void *unused) {
  while (!finished) dlclose(dlopen("libm.so.6", RTLD_NOW));
  return unused;
}

static int hold_lock(struct dl_phdr_info *object, size_t size, void *unused) {
  for (finished = 1;;) pause();
}

static void *hold_loader(void *unused) { return dl_iterate_phdr(hold_lock, NULL) ? unused : NULL; }

int main(int count, char **words) {
  pthread_t thread;
  file = open("table", O_WRONLY | O_CREAT, 0644);
  if (!strcmp(words[1], "signal-stack")) signal_stack();
  if (!strcmp(words[1], "coroutine")) coroutine();
  if (!strcmp(words[1], "lying")) lying();
  if (!strcmp(words[1], "realigned")) realigned(count); // realigned
  if (!strcmp(words[1], "unloading")) {
    pthread_create(&thread, NULL, load_and_unload, NULL);
    put();
    finished = 1;
    pthread_join(thread, NULL);
  }
  if (!strcmp(words[1], "loader-locked")) {
    pthread_create(&thread, NULL, hold_loader, NULL);
    while (!finished) usleep(1000);
    put();
  }
  _exit(0);
}
