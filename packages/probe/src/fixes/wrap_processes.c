/* The start and the end of a process, and the calls that start others. */
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>
#include "held.h"
#include "journal.h"

__attribute__((constructor)) static void start(void) {
  if (!in_run()) return;
  int before = errno;
  if (plan_has(PLAN_PROGRAM, program_invocation_short_name))
    write_record(RECORD_PROGRAM, "", program_invocation_short_name);
  const char *step = variable_in(environ, "SLURM_STEP_ID"), *nodes = variable_in(environ, "SLURM_STEP_NUM_NODES");
  char text[64];
  if (step && nodes && snprintf(text, sizeof text, "%s %s", step, nodes) > 0) write_record_once(RECORD_STEP, "", text);
  if (plan_has(PLAN_OPTION, "hold")) start_holding();
  errno = before;
}

static void report_saved_calls(void) {
  int64_t count = atomic_exchange(&saved_calls, 0);
  if (count) write_number(RECORD_SAVED, count);
}

/* stdio's last flush comes after all destructors. It then goes straight to the kernel. */
__attribute__((destructor)) void finish_process(void) {
  stop_holding();
  report_saved_calls();
}

static word wrap_exit(const struct request *request) {
  finish_process();
  return pass_on(request);
}

word wrap_start(const struct request *request, const char *program, char *const *environment) {
  if (!in_run()) return pass_on(request);
  const char *run = variable_in(environment, RUN_VARIABLE), *libraries = variable_in(environment, "LD_PRELOAD");
  if (!run || !same_text(run, run_directory()) || !libraries || !strstr(libraries, LIBRARY_NAME))
    write_record_once(RECORD_DOUBT, "environment ", program ? program : "");
  leave_all_alone();
  report_saved_calls();
  return pass_on(request);
}

static word wrap_clone(const struct request *request) {
  leave_all_alone();
  return pass_on(request);
}

WRAP(_exit, wrap_exit(request))
WRAP(_Exit, wrap_exit(request))
WRAP(quick_exit, wrap_exit(request))
WRAP(_Fork, wrap_clone(request))
WRAP(execv, wrap_start(request, (char *)a, environ))
WRAP(execvp, wrap_start(request, (char *)a, environ))
WRAP(execve, wrap_start(request, (char *)a, (char **)c))
WRAP(execvpe, wrap_start(request, (char *)a, (char **)c))
WRAP(execveat, wrap_start(request, (char *)b, (char **)d))
WRAP(fexecve, wrap_start(request, "a program", (char **)c))
WRAP(posix_spawn, wrap_start(request, (char *)b, (char **)f))
WRAP(posix_spawnp, wrap_start(request, (char *)b, (char **)f))
WRAP(system, wrap_start(request, "sh", environ))
WRAP(popen, wrap_start(request, "sh", environ))

/* `with_list` is the variant that takes an array of words, and one of variables. */
#define REPLACE_EXECL(name, with_list, environment)                                   \
  REPLACE(int, name, const char *program, const char *first, ...) {                   \
    va_list list;                                                                     \
    size_t count = 1;                                                                 \
    va_start(list, first);                                                            \
    for (const char *next = first; next; next = va_arg(list, char *)) count++;        \
    va_end(list);                                                                     \
    const char *words[count];                                                         \
    words[0] = first;                                                                 \
    va_start(list, first);                                                            \
    for (size_t at = 1; at < count; at++) words[at] = va_arg(list, char *);           \
    word variables = (word)(environment);                                             \
    va_end(list);                                                                     \
    return (int)replaced_##with_list((word)program, (word)words, variables, 0, 0, 0); \
  }

REPLACE_EXECL(execl, execve, environ)
REPLACE_EXECL(execlp, execvpe, environ)
REPLACE_EXECL(execle, execve, va_arg(list, char **))

__attribute__((used)) any_function prepare_vfork(void) {
  expect_vfork();
  note_vfork();
  return NEXT_DEFINITION(vfork);
}

/* `vfork` returns twice on one stack, so its wrapper must leave no frame there. */
__asm__(".pushsection .text\n.globl vfork\n.type vfork, %function\nvfork:\n"
#if defined(__x86_64__)
        "push %rax\ncall prepare_vfork\npop %rcx\njmp *%rax\n"
#else
        "stp x29, x30, [sp, -16]!\nbl prepare_vfork\nldp x29, x30, [sp], 16\nmov x16, x0\nbr x16\n"
#endif
        ".size vfork, . - vfork\n.popsection");

/* A setting is worth trying only if some runtime in the program asks for its variable. */
REPLACE(const char *, getenv, const char *name) {
  if (in_run() && plan_has(PLAN_VARIABLE, name)) write_record_once(RECORD_VARIABLE, "", name);
  return *name ? variable_in(environ, name) : NULL;
}
