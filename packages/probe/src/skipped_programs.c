#include "skipped_programs.h"
#include <sys/auxv.h>
#include <unistd.h>
#include "environment.h"
#include "inspect.h"
#include "unseen.h"

/* The list lies in shared memory, so it is not trusted to end. */
static bool is_listed(const char *list, const char *name) {
  size_t size = strlen(name) + 1;
  for (size_t at = 0; at + size <= LIST_BYTES && list[at]; at++) {
    if (memcmp(list + at, name, size) == 0) return true;
    while (at < LIST_BYTES && list[at]) at++;
  }
  return false;
}

static void keep_out_of_descendants(void) {
  static char off[] = PROBE_VARIABLE "=";
  remove_libraries_from_environ();
  for (char **entry = environ; *entry; entry++)
    if (after(*entry, off)) *entry = off;
}

bool leave_skipped_program(void) {
  /* The path that was given to `exec`. For a script, that is the script's and not its interpreter's. */
  const char *path = (const char *)getauxval(AT_EXECFN), *name = last_component(path ? path : "");
  /* SLURM's task prolog from deploy/slurm is none of the job's work, and must see the environment as the task would. */
  if (!same_text(name, "iofs-hook")) {
    /* The probe gets into a container tool only if no hook has started that, as when it is the program of an `srun`. */
    bool is_tool = is_container_tool(name);
    if (!is_tool && !is_listed(probe.control->skipped_programs, name)) return false;
    report_unseen(is_tool ? UNSEEN_BY_CONTAINER : UNSEEN_BY_SKIPPED);
    keep_out_of_descendants();
  }
  probe.libraries = NULL;
  probe.control = NULL;
  return true;
}
