/* Whether the probe is at work in this process, and who that process is. */
#pragma once
#include <time.h>
#include "layout.h"
#include "system.h"

enum { MAX_LANES = 64, IDENTITY_BYTES = 512 };

/* The kernel zeroes it in a forked child, however that was made. */
struct process {
  _Atomic bool on;
  int pid;
  /* Tells this program from the others that had its pid. */
  _Atomic int32_t signature;
  void *_Atomic lanes[MAX_LANES];
};

/* A child of `vfork` runs on its parent's memory, and with the variables of the thread that made it. */
enum sharing { ALONE, VFORK_CALLED, VFORK_CHILD_SEEN, SHARED_FOR_GOOD };

struct thread {
  int32_t id, signature;
  uint8_t sharing;
  /* The last `is_on` was asked by such a child, which must change no table. */
  bool is_guest;
  uint8_t lane;
};

struct probe {
  struct process *process;
  /* NULL where there is no agent to record for. */
  struct control *control;
  int (*read_clock)(clockid_t, struct timespec *);
  bool sandboxed;
  char command[COMMAND_BYTES];
  /* Its variables that name a job or a rank. */
  char identity[IDENTITY_BYTES];
  uint32_t identity_length;
  /* Our entry of the environment, and the libraries at its end. */
  char variable[TEXT_BYTES];
  const char *libraries;
};

extern struct probe probe;
extern _Thread_local struct thread thread __attribute__((tls_model("initial-exec")));

bool look_whether_on(void);

static inline bool is_on(void) {
  return LIKELY(PEEK(probe.process->on) && thread.sharing == ALONE) || look_whether_on();
}

static inline int32_t thread_id(void) {
  if (UNLIKELY(thread.is_guest)) return KERNEL(SYS_gettid);
  if (UNLIKELY(thread.signature != PEEK(probe.process->signature))) {
    thread.id = KERNEL(SYS_gettid);
    thread.signature = probe.process->signature;
  }
  return thread.id;
}

/* In nanoseconds. */
static inline uint64_t now(void) {
  struct timespec time;
  probe.read_clock(CLOCK_MONOTONIC, &time);
  return (uint64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

/* The address of one of the agent's segments, or less than 0. */
word attach_segment(int id, size_t size);
/* The control that a value of our variable names, or NULL. Sets `libraries` to the rest of the value. */
struct control *attach_control(const char *value, const char **libraries);
/* From now on the probe makes no system call of its own. */
void enter_sandbox(void);
