/* Whether the probe is at work in this process, and who that process is. */
#pragma once
#include <time.h>
#include "layout.h"
#include "system.h"

enum { MAX_WRITER_SLOTS = 64, IDENTITY_BYTES = 1024 };

/* State that a child must not inherit. MADV_WIPEONFORK zeroes it after any kind of fork. */
struct process {
  _Atomic bool on;
  int pid;
  uint32_t pid_namespace;
  /* What records call this process: its pid, unless it has a pid namespace of its own. */
  int32_t id;
  /* A random number that tells this program from others with the same pid, as before and after `exec`. */
  _Atomic int32_t signature;
  /* When the probe started in this program, or first ran in this forked child. */
  uint64_t started;
  void *_Atomic writer_slots[MAX_WRITER_SLOTS];
  /* A bit for each of `writer_slots` that a thread has set up, or is setting up. */
  _Atomic uint64_t claimed_slots;
};

/* A child of `vfork` runs on its parent's memory, and with the variables of the thread that made it. */
enum sharing { ALONE, VFORK_CALLED, VFORK_CHILD_SEEN, ALWAYS_SHARED };

struct thread {
  int32_t id, signature;
  /* How often it has taken a writer slot. */
  uint32_t turns;
  uint8_t sharing;
  /* Set by `is_on`: true in a vfork child. It shares its parent's memory, so it must change no table. */
  bool is_vfork_child;
  uint8_t last_slot;
  /* The environment that a vfork child built for `exec`. It outlives the child, so the parent unmaps it. */
  struct mapping left_by_child;
};

struct probe {
  struct process *process;
  /* NULL where there is no agent to record for. */
  struct control *control;
  int control_id;
  int (*read_clock)(clockid_t, struct timespec *);
  bool sandboxed;
  /* IOFS_PROBE names a link to a standing agent. `has_left` is set once this process has let go of that agent. */
  bool is_standing, has_left;
  char command[COMMAND_BYTES];
  /* The environment variables that name a job or a rank, each with a NUL after it. */
  char identity[IDENTITY_BYTES];
  uint32_t identity_length;
  /* The environment's entry `IOFS_PROBE=…`, and the list of the probe's libraries at its end. */
  char variable[TEXT_BYTES];
  const char *libraries;
};

extern struct probe probe;
extern _Thread_local struct thread thread __attribute__((tls_model("initial-exec")));

bool check_is_on(void);

static inline bool is_on(void) { return LIKELY(PEEK(probe.process->on) && thread.sharing == ALONE) || check_is_on(); }

static inline int32_t thread_id(void) {
  if (UNLIKELY(thread.is_vfork_child)) return KERNEL(SYS_gettid);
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

/* Reads a decimal number, and returns what follows it and a colon after it. */
const char *read_number(const char *text, uint64_t *number);
/* 0 if this process may attach that segment of the agent's, or else minus errno. */
word check_segment(int id, size_t size);
/* The address of one of the agent's segments, or minus errno. */
word attach_segment(int id, size_t size);
/* Why a process is unseen if one of the two functions above gives it this error. */
uint32_t reason_for_segment_error(word error);
/* Attaches the control segment that a value of IOFS_PROBE names, or returns NULL. Sets `id` to the segment's, and
 * `libraries` to the rest of the value. */
struct control *attach_control(const char *value, int *id, const char **libraries);
/* Lets go of a standing agent if it has ended, or if this process has become another user's. Returns whether it did. */
bool leave_if_ended(void);
void leave_if_other_user(void);
/* Turns the probe off, since a seccomp filter could kill the program for a system call of the probe's. */
void enter_sandbox(void);
