/* Tells the agent of the processes whose calls it will miss. */
#pragma once
#include "process.h"

/* Reports this process, once for each reason. */
void report_unseen(uint32_t reason);
struct expected_program {
  int pid;
  uint32_t pid_namespace;
  const char *path;
  uint32_t reason;
  uint64_t began;
};

/*
 * Reports a program that has been started since `began`, or is about to be. The reasons `lost`, `setuid` and `image`
 * hold only until the probe starts in it. Returns the row, if there is one to withdraw.
 */
struct unseen *expect_program(struct control *, struct expected_program);
/* Frees a row, if it is still about that pid. */
void withdraw(struct unseen *, int pid);
/* Says that the probe has started in this process, and withdraws the rows that waited for that. */
void report_arrival(void);
