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

/* The scripts that start iofs, and SLURM's task prolog from deploy/slurm. They are none of the user's work, and must
 * see the environment as it is. */
static bool is_own_script(const char *name) {
  static const char *const NAMES[] = {"iofs", "iofs-task", "iofs-sbatch", "iofs-hook"};
  for (size_t index = 0; index < LENGTH_OF(NAMES); index++)
    if (same_text(name, NAMES[index])) return true;
  return false;
}

bool leave_skipped_program(void) {
  /* The path that was given to `exec`. For a script, that is the script's and not its interpreter's. */
  const char *path = (const char *)getauxval(AT_EXECFN), *name = last_component(path ? path : "");
  if (!is_own_script(name)) {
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
