/* Programs that leave the probe in the middle of its work, or its reader behind. Each prints how many writes it made.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <ucontext.h>
#include <unistd.h>

enum { ROUTINES = 4, TURNS = 50000 };
static int fd;
static ucontext_t routines[ROUTINES];
static sigset_t timer_signal;
static volatile int current, done[ROUTINES];

static void finish(int writes) {
  char line[32];
  _exit(write(1, line, sprintf(line, "%d", writes)) < 0);
}

static void *read_forever(void *unused) {
  pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
  for (char byte;;) pread(fd, &byte, 1, 0);
}

/* Many more threads die in the probe than it has writer slots. */
static void cancelled(void) {
  for (int count = 0; count < 1000; count++) {
    pthread_t thread;
    pthread_create(&thread, NULL, read_forever, NULL), usleep(200), pthread_cancel(thread), pthread_join(thread, NULL);
  }
  for (int count = 0; count < 1000; count++) write(fd, "x", 1);
  finish(1000);
}

static void routine(int me) {
  sigprocmask(SIG_UNBLOCK, &timer_signal, NULL);
  for (int turn = 0; turn < TURNS; turn++) pwrite(fd, "x", 1, turn);
  for (done[me] = 1;;)
    if (done[0] && done[1] && done[2] && done[3]) signal(SIGALRM, SIG_IGN), finish(ROUTINES * TURNS);
}

static void switch_routine(int number) {
  int old = current;
  swapcontext(&routines[old], &routines[current = (old + 1) % ROUTINES]);
}

/* A timer switches between coroutines, also while one is in the probe. */
static void coroutines(void) {
  sigaddset(&timer_signal, SIGALRM);
  for (int index = 0; index < ROUTINES; index++) {
    getcontext(&routines[index]);
    routines[index].uc_stack = (stack_t){.ss_sp = malloc(1 << 17), .ss_size = 1 << 17};
    /* `swapcontext` sets the mask before it changes stacks. A signal in between would put two routines on one stack. */
    routines[index].uc_sigmask = timer_signal;
    makecontext(&routines[index], (void (*)(void))routine, 1, index);
  }
  signal(SIGALRM, switch_routine);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 20000}}, NULL);
  setcontext(&routines[0]);
}

/* The agent stands still three times. Without the spare blocks, a few thousand names fill the ring to its last block.
 */
static void backlogs(void) {
  char path[256];
  setrlimit(RLIMIT_AS, &(struct rlimit){1 << 30, 1 << 30});
  for (int round = 0; round < 3; round++) {
    kill(getppid(), SIGSTOP), usleep(100000);
    for (int count = 0; count < 5000; count++) sprintf(path, "%0200d.%d", count, round), access(path, F_OK);
    for (int count = 0; count < 1000; count++) write(fd, "x", 1);
    kill(getppid(), SIGCONT), sleep(1);
  }
  finish(3000);
}

int main(int count, char **arguments) {
  fd = open("input", O_RDWR);
  if (strcmp(arguments[1], "cancelled") == 0) cancelled();
  if (strcmp(arguments[1], "coroutines") == 0) coroutines();
  backlogs();
}
