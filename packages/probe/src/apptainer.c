/*
 * Takes the probe into Apptainer's containers. Apptainer is written in Go, and starts its program where no hook sees
 * it. But it is linked to libc, so the probe starts in it, and executes it again with variables that Apptainer itself
 * reads.
 */
#include <fcntl.h>
#include <limits.h>
#include <sys/prctl.h>
#include <unistd.h>
#include "container.h"
#include "environment.h"
#include "inspect.h"
#include "pid_namespace.h"
#include "unseen.h"

/* Where the directory of our libraries is bound. */
#define INSIDE "/.iofs"

#ifdef __x86_64__
#define LOADER "/lib64/ld-linux-x86-64.so.2"
#else
#define LOADER "/lib/ld-linux-aarch64.so.1"
#endif

/*
 * Apptainer has a shell of its own expand this value inside the container, after the image has set its variables.
 * The loader lists the libc that the probe would get. That prints its version when it is run, and the libraries are
 * added only for glibc 2.28 or later.
 */
#define PRELOAD_START                                                                            \
  "APPTAINERENV_LD_PRELOAD=${LD_PRELOAD:-}$(test -x " LOADER " && "                              \
  "for word in $(" LOADER " --list " INSIDE "/libiofs.so 2>&1); do case $word in /*/libc.so.6) " \
  "case $(" LOADER " $word 2>&1) in *release?version?2.2[89]*|*release?version?2.[3-9][0-9]*) echo ${LD_PRELOAD:+:}"
#define PRELOAD_END "; break;; esac;; esac; done)"

enum { ADDED_VARIABLES = 4, ADDED_BYTES = 4 * TEXT_BYTES };

/* The options with which the probe stays out. */
static const struct {
  const char *flag, *variable;
  char letter;
  int reason;
} OBSTACLES[] = {
    {"--ipc", "IPC=", 'i', UNSEEN_BY_IPC},
    {"--ipc", "UNSHARE_IPC=", 0, UNSEEN_BY_IPC},
    {"--containall", "CONTAINALL=", 'C', UNSEEN_BY_IPC},
    {"--compat", "COMPAT=", 0, UNSEEN_BY_IPC},
    /* A bind fails in a writable image that lacks the mount point. */
    {"--writable", "WRITABLE=", 'w', UNSEEN_BY_CONTAINER},
    /* The value of LD_PRELOAD would not be expanded. */
    {"--no-eval", "NO_EVAL=", 0, UNSEEN_BY_CONTAINER},
    {"--fakeroot", "FAKEROOT=", 'f', UNSEEN_BY_CONTAINER},
    {"--security", "SECURITY=", 0, UNSEEN_BY_CONTAINER},
    {"--sharens", "SHARENS=", 0, UNSEEN_BY_CONTAINER},
};

/* Apptainer reads each of its variables under two prefixes. */
static bool is_set(const char *name_and_sign) {
  for (char **entry = environ; *entry; entry++) {
    const char *rest = after(*entry, "APPTAINER_");
    if ((rest || (rest = after(*entry, "SINGULARITY_"))) && after(rest, name_and_sign)) return true;
  }
  return false;
}

static bool has_letter(const char *text, char letter) {
  while (*text && *text != letter) text++;
  return *text;
}

static bool is_option(const char *argument, const char *flag, char letter) {
  const char *rest = after(argument, flag);
  if (rest) return !*rest || *rest == '=';
  /* Letters may be joined, as in `-ei`, and a value may follow the last, as in `-B/data`. */
  for (const char *at = argument + 1; *argument == '-' && *at && !has_letter("-=BHoSWs", *at); at++)
    if (*at == letter) return true;
  return false;
}

/* Any option may take a value, so this can read on past the image's name. It then errs towards staying out. */
static int obstacle_in(char **arguments) {
  for (size_t index = 0; index < LENGTH_OF(OBSTACLES); index++)
    if (is_set(OBSTACLES[index].variable)) return OBSTACLES[index].reason;
  for (bool may_be_value = false; *arguments; may_be_value = **arguments++ == '-') {
    if (after(*arguments, "instance://")) return UNSEEN_BY_CONTAINER;
    if (**arguments != '-' && !may_be_value) break;
    for (size_t index = 0; index < LENGTH_OF(OBSTACLES); index++)
      if (is_option(*arguments, OBSTACLES[index].flag, OBSTACLES[index].letter)) return OBSTACLES[index].reason;
  }
  return NO_REASON;
}

/* Our values would replace the user's, so the probe takes a variable that is free, or stays out. */
static const char *free_bind_variable(void) {
  return !is_set("BINDPATH=") ? "APPTAINER_BINDPATH=" : !is_set("BIND=") ? "APPTAINER_BIND=" : NULL;
}

static bool has_own_preload(char **entries) {
  return value_in(entries, "LD_PRELOAD=") || value_in(entries, "APPTAINERENV_LD_PRELOAD=") ||
         value_in(entries, "SINGULARITYENV_LD_PRELOAD=");
}

/* UNSEEN_BY_IMAGE if the probe is to be taken in: that reason holds until it starts there. */
static int reason_for(char **arguments, char **entries, bool is_apptainer) {
  while (*arguments && **arguments == '-') arguments++;
  const char *action = *arguments;
  if (!action || same_text(action, "version") || same_text(action, "help")) return NO_REASON;
  bool runs = same_text(action, "exec") || same_text(action, "run") || same_text(action, "shell");
  if (!runs) return same_text(action, "instance") || same_text(action, "test") ? UNSEEN_BY_CONTAINER : UNSEEN_BY_GO;
  int obstacle = obstacle_in(arguments + 1);
  if (obstacle != NO_REASON) return obstacle;
  bool can_bind = free_bind_variable() && !has_letter(probe.libraries, ',');
  return is_apptainer && can_bind && !has_own_preload(entries) ? UNSEEN_BY_IMAGE : UNSEEN_BY_CONTAINER;
}

static char *put(char *end, const char *text, size_t length) { return (char *)memcpy(end, text, length) + length; }

static char *put_text(char *end, const char *text) { return put(end, text, strlen(text)); }

static char *put_number(char *end, const char *prefix, uint64_t number) {
  char digits[sizeof "18446744073709551615"] = "";
  return put_text(put_text(end, prefix), prepend_number(&digits[sizeof digits - 1], number, ""));
}

/* Our libraries lie in one directory, which is the first `directory` bytes of each path. */
static char *put_libraries(char *end, size_t directory) {
  for (const char *at = probe.libraries; *at;) {
    end = put_text(end, INSIDE);
    for (at += directory; *at && (*end++ = *at++) != ':';) continue;
  }
  return end;
}

/* `text` is zeroed, so a step past an entry's end leaves its NUL. */
static void add_variables(char **entries, char *text) {
  size_t directory = 0;
  for (size_t at = 0; probe.libraries[at] && probe.libraries[at] != ':'; at++)
    if (probe.libraries[at] == '/') directory = at;
  while (*entries) entries++;
  text = put(put_text(*entries++ = text, free_bind_variable()), probe.libraries, directory);
  text = put_text(text, ":" INSIDE ":ro") + 1;
  text = put_text(put_libraries(put_text(*entries++ = text, PRELOAD_START), directory), PRELOAD_END) + 1;
  /* The container need not see a standing agent's link, so the agent itself is named. */
  text = put_number(*entries++ = text, "APPTAINERENV_" PROBE_VARIABLE "=", probe.control_id);
  text = put_libraries(put_text(put_number(text, ":", probe.control->token), ":"), directory) + 1;
  text = put_number(*entries++ = text, "APPTAINERENV_" CONTAINER_VARIABLE, probe.process->pid);
  put_number(text, ":", probe.process->pid_namespace);
  *entries = NULL;
}

/* glibc gives a constructor the arguments of `main`. */
__attribute__((constructor)) static void enter_apptainer(int count, char **arguments) {
  bool on = is_on();
  if (!probe.libraries) return;
  if (!on) KERNEL(SYS_prctl, PR_GET_NAME, probe.command);
  if (!is_apptainer_name(probe.command) || count < 1) return;
  /* A shell script of that name is only on the way to the real one. */
  char program[PATH_MAX] = "";
  KERNEL(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", program, sizeof program - 1);
  struct survey survey = survey_environment(environ);
  if (!is_apptainer_name(last_component(program)) || !survey.has_libraries) return;

  size_t entries_bytes = (survey.count + 3 + ADDED_VARIABLES) * sizeof(char *);
  char **entries = private_memory(entries_bytes + preload_room(&survey) + ADDED_BYTES);
  if (entries) {
    char *preload = (char *)entries + entries_bytes;
    rebuild_environment(environ, &survey, false, entries, preload);
    int reason = on ? reason_for(arguments + 1, entries, same_text(last_component(program), "apptainer")) : NO_REASON;
    if (reason == UNSEEN_BY_IMAGE) add_variables(entries, preload + preload_room(&survey));
    if (reason != NO_REASON)
      expect_program(probe.control, (struct expected_program){probe.process->pid, probe.process->pid_namespace,
                                                              probe.command, reason, now()});
    KERNEL(SYS_execve, program, arguments, entries);
  }
  remove_libraries_from_environ();
}
