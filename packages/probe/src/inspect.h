/* Whether the probe can enter a program that is about to start. */
#pragma once
#include "process.h"

enum { NO_REASON = -1 };

/* Why it will be unseen if the probe does not start in it; NO_REASON if it will not run, or is only the loader. */
int inspect(int directory, const char *path, const char *libraries);
/* Whether our libraries belong in its environment. If not, its loader would complain, or its filter kill it. */
bool takes_probe(int reason);
