/* Tells the agent of the processes whose calls it will miss. */
#pragma once
#include "process.h"

/* Of this process, once for each reason. */
void report_unseen(uint32_t reason);
/*
 * Of a program that has been started since `began`, or is about to be. The reasons `lost` and `setuid` hold only until
 * the probe starts in it. Returns the row, if there is one to withdraw.
 */
struct unseen *expect_program(struct control *, int pid, const char *path, uint32_t reason, uint64_t began);
void withdraw(struct unseen *, int pid);
void report_arrival(void);
