/* Whether the probe can enter a program that is about to start. */
#pragma once
#include "process.h"

enum { NO_REASON = -1 };

struct inspection {
  /* Why the program is unseen if the probe does not start in it. NO_REASON if it will not run, or is only the loader.
   */
  int reason;
  /* Whether our libraries belong in its environment. If not, its loader would complain, or its filter kill it. */
  bool takes_probe;
};

/* Apptainer also installs itself under its former name. */
static inline bool is_apptainer_name(const char *name) {
  return same_text(name, "apptainer") || same_text(name, "singularity");
}

bool is_container_tool(const char *name);
struct inspection inspect(int directory, const char *path, const char *libraries);
/* Why a new program could not load our libraries, as after `chroot` or as another user; or NO_REASON. */
int why_unloadable(const char *libraries);
