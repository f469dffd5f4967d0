/* Keeps our two variables in the environment of a new program, or takes the libraries out of it. */
#pragma once
#include "process.h"

struct survey {
  size_t count;
  /* The value of LD_PRELOAD, or "". */
  const char *preload;
  bool has_variable, has_libraries;
  /* IOFS_PROBE is set and empty, which keeps the probe out, or names another agent than this standing one. */
  bool is_not_ours;
  /* The program is run by `ldd`, whose list must not show the probe's libraries. */
  bool lists_libraries;
};

struct survey survey_environment(char *const *environment);
/* The value of a variable, or NULL. */
const char *value_in(char *const *environment, const char *name_and_sign);
/* The room that `rebuild_environment` needs in `preload`. `entries` needs three more than there are. */
size_t preload_room(const struct survey *);
void rebuild_environment(char *const *environment, const struct survey *, bool injects, char **entries, char *preload);
/* SLURM's task prolog names the libraries through a directory of its node (`first-program.ts`). This puts their own
 * paths into this process's LD_PRELOAD, which may reach other nodes. */
void name_libraries_plainly(void);
/* Takes the probe's libraries out of this process's own LD_PRELOAD, by one store, since other threads may be reading.
 */
void remove_libraries_from_environ(void);
