#include "unseen.h"

enum { ROWS_TRIED = 16 };

static struct unseen *row_for(struct control *control, int pid, int try) {
  return &control->unseen[((unsigned)pid + try) % UNSEEN_ROWS];
}

static struct unseen *add_row(struct control *control, int pid, const char *command, uint32_t reason, uint32_t state,
                              uint64_t since) {
  for (int try = 0; try < ROWS_TRIED; try++) {
    struct unseen *row = row_for(control, pid, try);
    uint32_t expected = ROW_FREE;
    if (!atomic_compare_exchange_strong(&row->state, &expected, ROW_TAKEN)) continue;
    size_t length = strlen(command);
    memset(row->command, 0, COMMAND_BYTES);
    memcpy(row->command, command, length < COMMAND_BYTES ? length : COMMAND_BYTES - 1);
    row->pid = pid;
    row->reason = reason;
    row->since_ms = (double)since / 1e6;
    row->state = state;
    return row;
  }
  if (state == ROW_CERTAIN) control->unseen_dropped++;
  return NULL;
}

COLD void report_unseen(uint32_t reason) {
  static _Atomic int reported_for[32];
  int pid = KERNEL(SYS_getpid);
  if (atomic_exchange(&reported_for[reason], pid) != pid)
    add_row(probe.control, pid, probe.command, reason, ROW_CERTAIN, now());
}

void withdraw(struct unseen *row, int pid) {
  uint32_t state = row ? row->state : ROW_FREE;
  if (state >= ROW_PENDING && row->pid == pid) atomic_compare_exchange_strong(&row->state, &state, ROW_FREE);
}

/* A spawned child may arrive before its parent has written the row. Each writes first and looks then, so one sees. */
struct unseen *expect_program(struct control *control, int pid, const char *path, uint32_t reason, uint64_t began) {
  bool may_arrive = pid > 0 && (reason == UNSEEN_BY_LOST || reason == UNSEEN_BY_SETUID);
  struct unseen *row =
      add_row(control, pid, last_component(path), reason, may_arrive ? ROW_PENDING : ROW_CERTAIN, began);
  if (!may_arrive || control->arrivals[pid % ARRIVALS] < began) return row;
  withdraw(row, pid);
  return NULL;
}

void report_arrival(void) {
  int pid = KERNEL(SYS_getpid);
  probe.control->arrivals[pid % ARRIVALS] = now();
  for (int try = 0; try < ROWS_TRIED; try++) {
    struct unseen *row = row_for(probe.control, pid, try);
    if (row->state == ROW_PENDING) withdraw(row, pid);
  }
}
