#include "unseen.h"
#include "container.h"
#include "pid_namespace.h"

enum { ROWS_TRIED = 16 };

static struct unseen *row_for(struct control *control, int pid, int try) {
  return &control->unseen[((unsigned)pid + try) % UNSEEN_ROWS];
}

static struct unseen *add_row(struct control *control, struct expected_program program, uint32_t state) {
  const char *command = last_component(program.path);
  for (int try = 0; try < ROWS_TRIED; try++) {
    struct unseen *row = row_for(control, program.pid, try);
    uint32_t expected = ROW_FREE;
    if (!atomic_compare_exchange_strong(&row->state, &expected, ROW_TAKEN)) continue;
    size_t length = strlen(command);
    memset(row->command, 0, COMMAND_BYTES);
    memcpy(row->command, command, length < COMMAND_BYTES ? length : COMMAND_BYTES - 1);
    row->pid = program.pid;
    row->pid_namespace = program.pid_namespace;
    row->reason = program.reason;
    row->since_ms = (double)program.began / 1e6;
    row->state = state;
    control->has_unseen = 1;
    return row;
  }
  if (state == ROW_CERTAIN) control->unseen_dropped++;
  return NULL;
}

COLD void report_unseen(uint32_t reason) {
  static _Atomic uint64_t reported_for[32];
  int pid = thread.is_vfork_child ? KERNEL(SYS_getpid) : probe.process->pid;
  uint64_t program = (uint64_t)probe.process->signature << 32 | pid;
  if (atomic_exchange(&reported_for[reason], program) == program) return;
  add_row(probe.control, (struct expected_program){pid, find_pid_namespace(), probe.command, reason, now()},
          ROW_CERTAIN);
}

void withdraw(struct unseen *row, int pid) {
  uint32_t state = row ? row->state : ROW_FREE;
  if (state >= ROW_PENDING && row->pid == pid) atomic_compare_exchange_strong(&row->state, &state, ROW_FREE);
}

static _Atomic uint64_t *arrival_of(struct control *control, int pid, uint32_t pid_namespace) {
  return &control->arrivals[(pid + pid_namespace * 67) % ARRIVALS];
}

/*
 * A spawned child may start before its parent has written the row. The parent writes the row and then reads the
 * arrival, and the child does the reverse, so at least one of them sees the other's and withdraws the row.
 */
struct unseen *expect_program(struct control *control, struct expected_program program) {
  bool may_arrive = program.pid > 0 && (program.reason == UNSEEN_BY_LOST || program.reason == UNSEEN_BY_SETUID);
  /* Apptainer has yet to start the program, so no arrival can have been missed. */
  if (program.reason == UNSEEN_BY_IMAGE) return add_row(control, program, ROW_PENDING);
  struct unseen *row = add_row(control, program, may_arrive ? ROW_PENDING : ROW_CERTAIN);
  if (!may_arrive || *arrival_of(control, program.pid, program.pid_namespace) < program.began) return row;
  withdraw(row, program.pid);
  return NULL;
}

static void withdraw_pending(int pid, uint32_t pid_namespace) {
  for (int try = 0; try < ROWS_TRIED; try++) {
    struct unseen *row = row_for(probe.control, pid, try);
    if (row->state == ROW_PENDING && row->pid_namespace == pid_namespace) withdraw(row, pid);
  }
}

void report_arrival(void) {
  int pid = KERNEL(SYS_getpid);
  uint32_t pid_namespace = find_pid_namespace();
  *arrival_of(probe.control, pid, pid_namespace) = now();
  withdraw_pending(pid, pid_namespace);
  if (is_first_in_container()) withdraw_pending((int)container.launcher_pid, container.launcher_namespace);
}
